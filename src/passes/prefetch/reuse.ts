/**
 * How often each reference needs a prefetch, from the lines that it and its group have just touched (Mowry, Lam and
 * Gupta, ASPLOS 1992). With 64-byte lines and `char a[]`:
 *
 *   a[255]       before 1             a[16 * i]                       mod 4
 *   a[i + 64]    mod 64               a[187 * i], a[187 * i + 50]     mod 1 each
 *   a[i]         mod 64, and before 64 beside a[i + 64]
 */
import { decompose, powerOfTwoDividing } from '../../ir/access.ts';
import type { MemorySystem } from '../../target/target.ts';
import type { MemoryReference } from './references.ts';

export interface Reuse {
  /** The reference reaches a new line once in this many iterations. */
  readonly mod: number;
  /** Only this many first iterations need a prefetch; infinite when all do. */
  readonly before: number;
}

/** The share of alignments at which two references may fall in different lines and still count as one. */
const ACCEPTABLE_MISS_RATE = 0.05;

/** `group` is in program order and holds `subject`. The loop runs at most `trips` iterations. */
export function reuseOf(
  subject: MemoryReference,
  group: readonly MemoryReference[],
  trips: number,
  memory: MemorySystem,
): Reuse {
  const stride = subject.walk?.stride;
  const mod = stride ? Math.max(1, Math.floor(memory.lineSize / Math.abs(stride))) : 1;
  let before = stride === 0 ? 1 : Infinity;
  let isEarlier = true;
  for (const other of group) {
    if (other === subject) isEarlier = false;
    else {
      const until = iterationsUntilCovered(subject, other, isEarlier, memory);
      if (until < trips) before = Math.min(before, until);
    }
  }
  return { mod, before };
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
  if (!stride || subject.delta === other.delta)
    return otherIsEarlier && lineOf(subject.delta) === lineOf(other.delta) ? 0 : Infinity;

  // Mirroring the addresses turns a backward walk into a forward one.
  const [from, to] = [subject, other].map(({ delta }) => (stride > 0 ? delta : lineSize - 1 - delta));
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
