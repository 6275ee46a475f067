/** The source beside the listing. A long file is drawn a part at a time. */
import { fileOf, lineIn, PLACE_FILES, type Place, type SourceFile } from '../data.ts';
import { unpack } from '../packing.ts';
import { button, byId, counted, element, markOnly } from './dom.ts';

/** Lines drawn on each side of the one that is shown. */
const REACH = 300;

export class SourceView {
  private readonly root = byId('source');
  private readonly picker = byId<HTMLSelectElement>('files');
  private readonly texts = new Map<number, Promise<string[]>>();
  /** The places that the listing has statements from. */
  private used: ReadonlySet<Place> = new Set();
  private wanted: Place = 0;

  constructor(
    private readonly files: readonly SourceFile[],
    private readonly title: string,
    onChoose: (place: Place) => void,
  ) {
    this.root.addEventListener('click', ({ target }) => {
      const line = (target as HTMLElement).closest<HTMLElement>('.used');
      if (line) onChoose(Number(line.dataset.place));
    });
    this.picker.addEventListener('change', () => {
      const file = Number(this.picker.value);
      void this.draw([...this.used].find((place) => fileOf(place) === file) ?? PLACE_FILES + file);
      this.picker.blur();
    });
  }

  /** Whether a place is in the file that the report is about, where its line number says enough. */
  isInMain(place: Place): boolean {
    return this.files.length === 1 || this.files[fileOf(place)].name === this.title;
  }

  nameOf(place: Place): string {
    return `${this.files[fileOf(place)].name}:${lineIn(place)}`;
  }

  show(places: readonly Place[], start: Place): void {
    this.used = new Set(places.filter(Boolean));
    const all = [start, ...this.used].filter(Boolean);
    const files = [...new Set(all.map(fileOf))];
    this.picker.replaceChildren(...files.map((file) => new Option(this.files[file].name, String(file))));
    document.body.classList.toggle(
      'with-source',
      this.files.some(({ text }) => text),
    );
    void this.draw(all[0] ?? 0, false);
  }

  follow(place: Place): void {
    if (place && !this.root.querySelector(`[data-place="${place}"]`)) void this.draw(place);
    else this.mark(place, 'nearest');
  }

  private mark(place: Place, block: ScrollLogicalPosition, isCurrent = true): void {
    this.wanted = place;
    markOnly(this.root, 'current', isCurrent ? `[data-place="${place}"]` : undefined);
    this.root.querySelector(`[data-place="${place}"]`)?.scrollIntoView({ block });
  }

  private async draw(place: Place, isCurrent = true): Promise<void> {
    this.wanted = place;
    const file = fileOf(place);
    const packed = place ? this.files[file].text : undefined;
    this.picker.value = String(file);
    if (!packed) {
      const why = place ? `${this.files[file].name} was not at hand.` : 'This function has no place in a source.';
      return this.root.replaceChildren(element('p', '', why));
    }
    if (!this.texts.has(file))
      this.texts.set(
        file,
        unpack(packed).then((text) => text.trimEnd().split('\n')),
      );
    const lines = (await this.texts.get(file)) as string[];
    if (this.wanted !== place) return;

    const [first, last] = [Math.max(1, lineIn(place) - REACH), Math.min(lines.length, lineIn(place) + REACH)];
    const placeOf = (line: number): Place => line * PLACE_FILES + file;
    const fold = (count: number, line: number): HTMLElement[] =>
      count > 0 ? [button('fold', () => this.draw(placeOf(line), false), counted(count, 'more line'))] : [];
    const drawn = lines.slice(first - 1, last).map((text, at) => {
      const own = placeOf(first + at);
      const line = element(
        'div',
        this.used.has(own) ? 'used' : '',
        element('small', '', `${first + at}`),
        element('code', '', text),
      );
      line.dataset.place = String(own);
      return line;
    });
    this.root.replaceChildren(...fold(first - 1, first), ...drawn, ...fold(lines.length - last, last));
    this.mark(place, isCurrent ? 'center' : 'start', isCurrent);
  }
}
