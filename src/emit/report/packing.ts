/** What keeps a report small: each version is a difference from the one before, and each function is compressed. */

/** Each entry is a new item, or a stretch of the earlier list. */
export type Difference = readonly (number | readonly [start: number, length: number])[];

/** Linear, and good for lists in which few items come twice. */
export function differenceOf(earlier: readonly number[], later: readonly number[]): Difference {
  const positions = new Map(earlier.map((item, at) => [item, at]));
  const entries: Difference[number][] = [];
  for (let at = 0; at < later.length; ) {
    const start = positions.get(later[at]) ?? earlier.length;
    let length = 0;
    while (at + length < later.length && earlier[start + length] === later[at + length]) length++;
    entries.push(length > 1 ? [start, length] : later[at]);
    at += Math.max(length, 1);
  }
  return entries;
}

export function applyDifference(earlier: readonly number[], difference: Difference): number[] {
  return difference.flatMap((entry) =>
    typeof entry === 'number' ? entry : earlier.slice(entry[0], entry[0] + entry[1]),
  );
}

/** JSON with its numbers as steps, deflated, in base 64. */
export type Packed<Value> = string & { readonly unpacked?: Value };

const CHUNK = 8192;
const CONTEXT = 12;
/** JSON has no tab of its own. */
const STEP = /\t-?\d+\t/g;
const LARGE_NUMBER = /[1-9]\d{2,14}/g;

/**
 * Writes each large number as its distance from the last one that followed the same text, or the other way round.
 * Copies of a loop differ only in such numbers, and are then alike to the compressor.
 */
function recode(text: string, to: 'steps' | 'numbers'): string {
  const last = new Map<string, number>();
  let end = 0;
  return text.replace(to === 'steps' ? LARGE_NUMBER : STEP, (found: string, offset: number) => {
    const context = text.slice(Math.max(end, offset - CONTEXT), offset);
    const previous = last.get(context) ?? 0;
    const number = Number(found) + (to === 'steps' ? 0 : previous);
    end = offset + found.length;
    last.set(context, number);
    return to === 'steps' ? `\t${number - previous}\t` : `${number}`;
  });
}

export async function pack<Value>(value: Value): Promise<Packed<Value>> {
  const stream = new Blob([recode(JSON.stringify(value), 'steps')])
    .stream()
    .pipeThrough(new CompressionStream('deflate'));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let binary = '';
  for (let at = 0; at < bytes.length; at += CHUNK) binary += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return btoa(binary);
}

export async function unpack<Value>(packed: Packed<Value>): Promise<Value> {
  const binary = atob(packed);
  const bytes = new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'));
  return JSON.parse(recode(await new Response(stream).text(), 'numbers'));
}
