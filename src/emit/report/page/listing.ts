/** Before and after, side by side. Only what is near a change or a remark is drawn until more is asked for. */
import { lineIn, type Place } from '../data.ts';
import { button, counted, element, markOnly } from './dom.ts';
import { drawName, Names, tokensOf } from './names.ts';
import { drawRemark } from './remarks.ts';
import { align, defines, type Line, lineOf, linesOf, mentions, partOf, type Row } from './rows.ts';
import type { SourceView } from './source.ts';

/** Rows drawn on each side of one that matters. */
const CONTEXT = 4;
/** A listing of up to this many rows is drawn whole. */
const SHORT = 80;
/** The most rows that are drawn at first, and that opening a fold adds. */
const PAGE = 400;

interface ListingEvents {
  cursorMoved(row: Row): void;
  status(text: string): void;
}

export class Listing {
  private rows: readonly Row[] = [];
  private names = new Names([]);
  private shown = new Uint8Array();
  private cursor = -1;
  /** The SSA name, variable or block that is lit. */
  private lit: string | undefined;

  constructor(
    private readonly root: HTMLElement,
    private readonly source: SourceView,
    private readonly events: ListingEvents,
  ) {
    root.addEventListener('click', ({ target }) => {
      const row = (target as HTMLElement).closest<HTMLElement>('.row');
      if (!row) return;
      this.moveTo(Number(row.dataset.row), (target as HTMLElement).closest<HTMLElement>('.line')?.dataset.place);
      this.followLink(target as HTMLElement);
    });
  }

  show(rows: readonly Row[], names: Names): void {
    this.rows = rows;
    this.names = names;
    this.cursor = -1;
    this.shown = new Uint8Array(rows.length);
    const notable = rows.flatMap((row, at) => (isNotable(row) ? at : []));
    if (rows.length <= SHORT || notable.length === 0) this.shown.fill(1, 0, PAGE);
    for (const at of notable) this.shown.fill(1, Math.max(0, at - CONTEXT), at + CONTEXT + 1);
    let count = 0;
    this.shown = this.shown.map((shown) => Number(shown && count++ < PAGE));
    this.draw();
    this.light(this.lit && this.rowsWith(this.lit).length > 0 ? this.lit : undefined);
  }

  moveBy(step: number): void {
    this.moveTo(Math.min(Math.max(this.cursor + step, 0), this.rows.length - 1));
  }

  goToChange(step: 1 | -1): void {
    const starts = this.rows.flatMap((row, at) => {
      const continues = row.remarks.length === 0 && this.rows[at - 1]?.changed;
      return isNotable(row) && !continues ? at : [];
    });
    this.goAmong(starts, step);
  }

  goToRemark(step: 1 | -1): void {
    this.goAmong(
      this.rows.flatMap(({ remarks }, at) => (remarks.length > 0 ? at : [])),
      step,
    );
  }

  goToMention(step: 1 | -1): void {
    if (this.lit) this.goAmong(this.rowsWith(this.lit), step);
  }

  goToDefinition(): void {
    const { lit } = this;
    if (lit) this.moveTo(this.rows.findIndex((row) => linesOf(row).some((line) => defines(line, lit))));
  }

  goToBlock(number: number, side: 'before' | 'after'): void {
    this.moveTo(this.rows.findIndex((row) => row[side]?.block === number));
    this.light(`<bb ${number}>`);
  }

  /** Goes to the next statement from a source line. */
  goToPlace(place: Place): void {
    this.goAmong(
      this.rows.flatMap((row, at) => (linesOf(row).some((line) => line.place === place) ? at : [])),
      1,
    );
    this.markPlace(place);
  }

  /** Lights the name that was clicked, or goes to the source line that a remark mentions. */
  followLink(target: HTMLElement): void {
    const place = target.closest<HTMLElement>('.source-link')?.dataset.place;
    if (place) this.goToPlace(Number(place));
    this.light(target.closest<HTMLElement>('.name')?.dataset.name);
  }

  private markPlace(place: Place): void {
    markOnly(this.root, 'from-source', place ? `.line[data-place="${place}"]` : undefined);
    this.source.follow(place);
  }

  /** Lights the next or the previous name in the cursor's row. */
  lightBeside(step: 1 | -1): void {
    const tokens = linesOf(this.rows[this.cursor]).flatMap(({ text }) => tokensOf(text));
    const names = [...new Set(tokens.filter((token) => this.names.isListed(token)))];
    const at = names.indexOf(this.lit ?? '');
    this.light(names.at(at < 0 ? Math.min(step, 0) : (at + step) % names.length));
  }

  light(name: string | undefined): void {
    this.lit = name;
    markOnly(this.root, 'lit', name && `[data-name="${CSS.escape(name)}"], [data-variable="${CSS.escape(name)}"]`);
    this.events.status(name ? this.describe(name) : '');
  }

  private describe(name: string): string {
    const rows = this.rowsWith(name).map((at) => this.rows[at]);
    const users = (side: 'before' | 'after'): number =>
      rows.filter(({ [side]: line }) => line && !defines(line, name) && mentions(line, name)).length;
    const definition = rows.flatMap(linesOf).find((line) => defines(line, name));
    const type = this.names.typeOf(name);
    const what = type
      ? `${type} ${name}, ${definition ? `defined in <bb ${definition.block}>` : 'set on entry'}`
      : name;
    return `${what}: used in ${counted(users('before'), 'line')} before and ${users('after')} after`;
  }

  private rowsWith(name: string): number[] {
    return this.rows.flatMap((row, at) => (linesOf(row).some((line) => mentions(line, name)) ? at : []));
  }

  private goAmong(stops: readonly number[], step: 1 | -1): void {
    const next = step > 0 ? stops.find((at) => at > this.cursor) : stops.findLast((at) => at < this.cursor);
    this.moveTo(next ?? stops.at(Math.min(step, 0)) ?? -1);
  }

  private moveTo(at: number, clickedPlace?: string): void {
    if (at < 0) return;
    this.cursor = at;
    if (!this.shown[at]) this.unfold(Math.max(0, at - CONTEXT), at + SHORT / 2);
    markOnly(this.root, 'cursor', `[data-row="${at}"]`);
    this.root.querySelector('.cursor')?.scrollIntoView({ block: 'nearest' });
    this.markPlace(Number(clickedPlace ?? lineOf(this.rows[at]).place));
    this.events.cursorMoved(this.rows[at]);
  }

  private unfold(start: number, end: number): void {
    this.shown.fill(1, start, end);
    this.draw();
    this.light(this.lit);
  }

  private draw(): void {
    const fragment = document.createDocumentFragment();
    for (let at = 0; at < this.rows.length; ) {
      if (this.shown[at]) fragment.append(this.drawRow(at++));
      else {
        const next = this.shown.indexOf(1, at);
        const end = next < 0 ? this.rows.length : next;
        fragment.append(this.drawFold(at, end));
        at = end;
      }
    }
    this.root.replaceChildren(fragment);
  }

  private drawFold(start: number, end: number): HTMLElement {
    const changes = this.rows.slice(start, end).filter(({ changed }) => changed).length;
    const label =
      changes > 0 ? `${counted(end - start, 'more line')}, ${changes} changed` : counted(end - start, 'unchanged line');
    const open = (): void => {
      this.unfold(start, Math.min(end, start + PAGE));
      this.root.focus({ preventScroll: true });
      this.moveTo(start);
    };
    return button('fold', open, label);
  }

  private drawRow(at: number): HTMLElement {
    const { before, after, changed, remarks } = this.rows[at];
    const [left, right] = [before, after].map((line) => tokensOf(line?.text ?? ''));
    const rewritten = changed && before && after && partOf(before) === partOf(after);
    const pairs = rewritten ? align(left, right, String) : [];
    const differing = (side: 0 | 1): boolean[] =>
      pairs.filter((pair) => pair[side] !== undefined).map((pair) => pair[1 - side] === undefined);
    const row = element(
      'div',
      'row',
      this.drawLine(before, changed ? 'removed' : '', left, differing(0)),
      this.drawLine(after, changed ? 'added' : '', right, differing(1)),
      ...remarks.map((remark) => drawRemark(remark, this.names)),
    );
    row.dataset.row = String(at);
    return row;
  }

  private drawLine(line: Line | undefined, change: string, tokens: readonly string[], differs: boolean[]): HTMLElement {
    if (!line) return element('div', 'line absent');
    const code = element('code');
    const defined = tokens.findIndex((token) => this.names.isListed(token) && defines(line, token));
    for (const [at, token] of tokens.entries()) {
      const classes = [at === defined && 'definition', differs[at] && 'differs'].filter(Boolean).join(' ');
      code.append(
        this.names.isListed(token) ? drawName(token, classes) : classes ? element('span', classes, token) : token,
      );
    }
    code.normalize();
    const { place, isHeading } = line;
    const isElsewhere = place !== 0 && !this.source.isInMain(place);
    const gutter = element('small', '', place && !isElsewhere ? String(lineIn(place)) : '');
    const drawn = element('div', `line ${change}${isHeading ? ' heading' : ''}`, gutter, code);
    if (isElsewhere) drawn.append(element('small', 'elsewhere', this.source.nameOf(place).replace(/.*[\\/]/, '')));
    drawn.dataset.place = String(place);
    return drawn;
  }
}

function isNotable({ changed, remarks }: Row): boolean {
  return changed || remarks.length > 0;
}
