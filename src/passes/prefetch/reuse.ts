/**
 * How often each reference needs a prefetch, from the lines that it and its group have just touched (Mowry, Lam and
 * Gupta, ASPLOS 1992). With 64-byte lines and `char a[]`:
 *
 *   a[255]                        reaches a new line only in the first iteration
 *   a[16 * i]                     reaches one in every 4 iterations
 *   a[187 * i], a[187 * i + 50]   each reach one in every iteration
 *   a[i + 64], a[i]               each reach one in every 64, but after 64 iterations a[i] finds its lines fetched
 */
import { decompose, powerOfTwoDividing } from '../../ir/access.ts';
import type { MemorySystem } from '../../target/target.ts';
import type { MemoryReference } from './references.ts';

export interface Reuse {
  /** The reference reaches a new line once in this many iterations. Remarks call it `mod`, as GCC does. */
  readonly period: number;
  /** The reference misses in only this many first iterations, or in all if it is infinite. Remarks call it `before`. */
  readonly missesUntil: number;
}

/** The share of alignments at which two references may fall in different lines and still count as one. */
const ACCEPTABLE_MISS_RATE = 0.05;

/** A further line that a record reaches less often than this is left to miss. */
const MIN_STRADDLE_RATE = 0.25;
const MAX_LINES = 8;

/** The bytes from the address of `subject` at which to prefetch, to get the lines of all of `group`. */
export function linesOf(
  subject: MemoryReference,
  group: readonly MemoryReference[],
  { lineSize }: MemorySystem,
): number[] {
  const stretches: { start: number; end: number }[] = [];
  for (const { offset, size } of group.toSorted((a, b) => a.offset - b.offset)) {
    const last = stretches.at(-1);
    if (last && offset < last.end + lineSize) last.end = Math.max(last.end, offset + size);
    else stretches.push({ start: offset, end: offset + Math.max(1, size) });
  }
  const grain = Math.min(lineSize, decompose(subject.reference).alignment);
  const stride = Math.abs(subject.walk?.stride ?? Infinity);
  const lines = stretches.flatMap(({ start, end }) => {
    const length = Math.min(end - start, stride || 1);
    const whole = Array.from(
      { length: Math.min(MAX_LINES, Math.ceil(length / lineSize)) },
      (_, at) => start + at * lineSize,
    );
    const rest = (length - 1) % lineSize;
    // A walk with no gaps gets to its last byte with the next iteration's first.
    const straddles = length < stride && rest - (rest % grain) >= MIN_STRADDLE_RATE * lineSize;
    return straddles ? [...whole, start + length - 1] : whole;
  });
  return lines.slice(0, MAX_LINES).map((line) => line - subject.offset);
}

/** `group` is in program order and holds `subject`. The loop runs at most `trips` iterations. */
export function reuseOf(
  subject: MemoryReference,
  group: readonly MemoryReference[],
  trips: number,
  memory: MemorySystem,
): Reuse {
  const stride = subject.walk?.stride;
  const period = stride ? Math.max(1, Math.floor(memory.lineSize / Math.abs(stride))) : 1;
  let missesUntil = stride === 0 ? 1 : Infinity;
  let isEarlier = true;
  for (const other of group) {
    if (other === subject) isEarlier = false;
    else {
      const until = iterationsUntilCovered(subject, other, isEarlier, memory);
      if (until < trips) missesUntil = Math.min(missesUntil, until);
    }
  }
  return { period, missesUntil };
}

/** When `subject` starts to find its lines fetched by `other`. Of two that cover each other, the earlier one leads. */
function iterationsUntilCovered(
  subject: MemoryReference,
  other: MemoryReference,
  otherIsEarlier: boolean,
  { lineSize, l2Size }: MemorySystem,
): number {
  const stride = subject.walk?.stride;
  const lineOf = (offset: number): number => Math.floor(offset / lineSize);
  // The first of an irregular group fetches the lines of all.
  if (!subject.walk) return otherIsEarlier ? 0 : Infinity;
  if (!stride || subject.offset === other.offset)
    return otherIsEarlier && lineOf(subject.offset) === lineOf(other.offset) ? 0 : Infinity;

  // Mirroring the addresses turns a backward walk into a forward one.
  const [from, to] = [subject, other].map(({ offset }) => (stride > 0 ? offset : lineSize - 1 - offset));
  const step = Math.abs(stride);
  const lead = to - from;
  if (lead < 0 || lead > l2Size * 1024) return Infinity;
  // A prefetch for writing need not bring the data along, so it serves only the reads right beside it.
  if (other.writes && !subject.writes && lead >= lineSize) return Infinity;
  if (step <= lineSize) return Math.max(0, Math.ceil((lineOf(to) * lineSize - from) / step));

  const grain = powerOfTwoDividing(step, Math.min(lineSize, decompose(subject.reference).alignment));
  for (const iterations of [Math.floor(lead / step), Math.ceil(lead / step)]) {
    const gap = Math.abs(lead - iterations * step);
    const missRate = (Math.floor(gap / grain) * grain) / lineSize;
    if (missRate <= ACCEPTABLE_MISS_RATE) return iterations;
  }
  return Infinity;
}
