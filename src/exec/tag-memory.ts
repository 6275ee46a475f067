/** The alias tag of each byte of memory, by position. */
import { type AliasTag, formatTag, tagsConflict } from '../ir/tags.ts';
import { Stop } from './stop.ts';

export class TagMemory {
  /** Places in `tags`. Bytes past the end have none. */
  private numbers = new Int32Array(0);
  private readonly tags: (AliasTag | undefined)[] = [undefined];
  private readonly bySpelling = new Map<string, number>();

  numberOf(tag: AliasTag): number {
    const spelling = formatTag(tag);
    if (!this.bySpelling.has(spelling)) this.bySpelling.set(spelling, this.tags.push(tag) - 1);
    return this.bySpelling.get(spelling) as number;
  }

  clear(position = 0, size = this.numbers.length): void {
    const end = Math.min(position + size, this.numbers.length);
    for (let at = position; at < end; at++) this.numbers[at] = 0;
  }

  /** Each of these takes the number of a tag for each byte. */
  write(position: number, written: readonly number[]): void {
    if (position + written.length > this.numbers.length) {
      const old = this.numbers;
      this.numbers = new Int32Array(2 * (position + written.length));
      this.numbers.set(old);
    }
    for (let at = 0; at < written.length; at++) this.numbers[position + at] = written[at];
  }

  read(position: number, wanted: readonly number[]): void {
    const { numbers, tags } = this;
    for (let at = 0; at < wanted.length && position + at < numbers.length; at++) {
      const held = numbers[position + at];
      if (held === wanted[at] || tagsConflict(tags[held], tags[wanted[at]])) continue;
      const [read, written] = [wanted[at], held].map((number) => formatTag(tags[number] as AliasTag));
      throw new Stop('undefined', `read through ${read} of bytes that were written through ${written}`);
    }
  }
}
