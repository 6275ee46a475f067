/**
 * Counts the dead blocks that each compiler leaves in Csmith programs. Every block gets a call of an external function
 * of its own, and a native run shows which are dead. A dead block whose call is still there was missed.
 *
 *   npm run bench:dead-blocks -- 1-100 'gcc16=gcc-16 -O2' 'clang22=clang-22 -O2'
 */
import { cachedFile } from '../conformance/cache.ts';
import { csmithPrograms, nameOf, type Source, sourceOf } from '../conformance/programs.ts';
import { referenceOutcome } from '../conformance/reference.ts';
import { readCommandLine } from './compilers.ts';

interface MarkedProgram {
  readonly source: Source;
  readonly live: readonly string[];
  readonly dead: readonly string[];
}

/** Undefined for a program that runs too long. */
function mark({ text, flags }: Source): MarkedProgram | undefined {
  const markers: string[] = [];
  const body = text.replace(
    /\{ \/\* block id: \d+ \*\//g,
    () => `{ marker_${markers.push(`marker_${markers.length}`) - 1}();`,
  );
  const sourceWith = (prologue: (marker: string) => string): Source => {
    const marked = markers.map(prologue).join('') + body;
    return { path: cachedFile(['marked', marked], '.c', () => marked), text: marked, flags };
  };
  const reporting = (marker: string): string =>
    `void ${marker}(void) { static int seen; if (!seen) __builtin_puts("${marker}"); seen = 1; }\n`;
  const outcome = referenceOutcome(sourceWith(reporting), 'gcc');
  if (outcome.kind !== 'exited') return undefined;
  const live = new Set(outcome.output.match(/marker_\d+/g));
  const source = sourceWith((marker) => `void ${marker}(void);\n`);
  return { source, live: [...live], dead: markers.filter((marker) => !live.has(marker)) };
}

const { operand: seeds, compilers } = readCommandLine('seeds', 'as in 1-100');
const totals = compilers.map(() => 0);
const listed = (counts: readonly number[]): string =>
  compilers.map(({ name }, at) => `${name} ${counts[at]}`).join(', ');
let deadTotal = 0;
for (const program of csmithPrograms(seeds)) {
  const marked = mark(sourceOf(program));
  if (!marked) continue;
  const { source, live, dead } = marked;
  const counts = compilers.map(({ name, calleesIn }, at) => {
    const kept = calleesIn(source);
    if (!kept) throw new Error(`${name} cannot compile ${source.path}`);
    const lost = live.filter((marker) => !kept.has(marker));
    if (lost.length > 0) throw new Error(`${name} removed the live blocks ${lost.join(', ')} of ${source.path}`);
    const count = dead.filter((marker) => kept.has(marker)).length;
    totals[at] += count;
    return count;
  });
  deadTotal += dead.length;
  if (counts.some(Boolean)) console.log(`${nameOf(program)}: ${dead.length} dead; ${listed(counts)}`);
}
console.log(`of ${deadTotal} dead blocks, kept: ${listed(totals)}`);
