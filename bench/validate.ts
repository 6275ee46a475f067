/**
 * Counts the verdicts of `-O3 --validate` on C programs, and how many loop-free integer functions it proves: those
 * without a loop or a float whose every change, in every pass, is proved.
 *
 *   npx tsx bench/validate.ts [FILE.c | FOLDER ...] [--csmith 1-100] [--smt-time MS | --no-smt]
 */
import { parseArgs } from 'node:util';
import { Analyses } from '../src/analysis/analyses.ts';
import { openSolver } from '../src/check/smt/solver.ts';
import { formatVerdict, summarizeVerdicts, type Verdict } from '../src/check/verdicts.ts';
import { optimize } from '../src/driver/optimize.ts';
import type { PassEvent } from '../src/driver/pass-manager.ts';
import { validatePasses } from '../src/driver/validate.ts';
import type { IrFunction, Module } from '../src/ir/module.ts';
import { parse } from '../src/ir/text/parse.ts';
import { resultOf } from '../src/ir/walk.ts';
import { csmithPrograms, nameOf, programsAt, sourceOf } from './conformance/programs.ts';
import { listingOf } from './conformance/reference.ts';

const { values, positionals } = parseArgs({
  options: { csmith: { type: 'string' }, 'smt-time': { type: 'string' }, 'no-smt': { type: 'boolean' } },
  allowPositionals: true,
});
const programs = [...positionals.flatMap(programsAt), ...(values.csmith ? csmithPrograms(values.csmith) : [])];
const timeLimit = values['smt-time'] === undefined ? undefined : Number(values['smt-time']);

function isLoopFreeInteger(fn: IrFunction, { abi }: Module): boolean {
  const { loops } = new Analyses(fn, abi);
  const computesFloat = fn.blocks.some(({ statements }) =>
    statements.some((one) => resultOf(one)?.type.kind === 'float'),
  );
  return loops.all.length === 0 && !loops.hasIrreducible && !computesFloat;
}

const smt = !values['no-smt'];
const solver = smt ? openSolver() : undefined;
const all: Verdict[] = [];
const simple = { changed: 0, proved: 0 };
for (const program of programs) {
  const module = parse(listingOf(sourceOf(program), 'gcc', undefined));
  const events: PassEvent[] = [];
  optimize(module, { level: 3, afterPass: (event) => events.push(event) });
  const verdicts = new Map<string, Verdict[]>();
  for await (const { event, name, verdict } of validatePasses(events, { smt, solver, timeLimit })) {
    verdicts.set(name, [...(verdicts.get(name) ?? []), verdict]);
    if (verdict.kind === 'refuted') console.log(`${event.step} on ${name}: ${formatVerdict(verdict)}`);
  }
  for (const fn of module.functions.filter((fn) => verdicts.has(fn.name) && isLoopFreeInteger(fn, module))) {
    simple.changed++;
    simple.proved += Number(verdicts.get(fn.name)?.every(({ kind }) => kind === 'proved'));
  }
  const found = [...verdicts.values()].flat();
  all.push(...found);
  console.log(`${nameOf(program)}: ${summarizeVerdicts(found)}`);
}
solver?.close();
console.log(`in all: ${summarizeVerdicts(all)}`);
console.log(`loop-free integer functions proved: ${simple.proved} of ${simple.changed}`);
if (all.some(({ kind }) => kind === 'refuted')) process.exitCode = 1;
