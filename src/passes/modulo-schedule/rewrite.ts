/**
 * Puts the pipelined loop beside the original, which stays for short trip counts:
 *
 *   if (trips >= stages) { prologue; do kernel while (counter != limit); epilogue; } else original loop;
 */
import type { Analyses } from '../../analysis/analyses.ts';
import { namesIn } from '../../analysis/polynomial.ts';
import type { FunctionEditor } from '../../ir/editor.ts';
import type { IrFunction } from '../../ir/module.ts';
import { intConstant, type Operand, type SsaName } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { type BlockId, branch, goto, phi, type Terminator } from '../../ir/statements.ts';
import { type IntegralType, unsignedType } from '../../ir/types.ts';
import { mapSuccessors, resultOf, substitute, successorsOf } from '../../ir/walk.ts';
import { emitTripCount } from '../transforms/expand.ts';
import { ensurePreheader } from '../transforms/loop-shape.ts';
import { repairSsa } from '../transforms/ssa-repair.ts';
import type { CountedLoop } from './counted-loop.ts';
import { Expansion } from './expansion.ts';
import { BRANCH } from './kernel-rows.ts';
import type { Plan } from './plan.ts';

export function applyPlans(plans: readonly Plan[], editor: FunctionEditor, analyses: Analyses): IrFunction {
  const overlapped = plans.filter((plan) => !reorderInPlace(plan, editor, analyses));
  // One loop's exit may be the next one's entry, so every entry is settled before any exit is touched.
  const preheaders = overlapped.map(({ counted }) => ensurePreheader(editor, analyses.loops, counted.loop));
  const inTripCounts = new Set(
    overlapped.flatMap(({ counted: { count } }) => [count.start, count.step, count.bound].flatMap(namesIn)),
  );
  const merges = new Map<SsaName, SsaName[]>();
  overlapped.forEach((plan, at) => {
    const { counted } = plan;
    const { epilogue, expansion, kernel } = addPipeline(plan, preheaders[at], editor, analyses);
    if (counted.runsToEnd) {
      const results = namesDefined(counted).filter(
        (name) => inTripCounts.has(name) || isUsedAfter(name, counted, analyses),
      );
      for (const [name, merged] of joinExit(counted, results, epilogue, expansion, editor)) merges.set(name, [merged]);
    } else resumeOriginal(counted, epilogue, expansion, editor);
    editor.setPhis(kernel, expansion.phis);
  });
  const fn = editor.commit();
  return merges.size > 0 ? repairSsa(analyses.after(fn), merges) : fn;
}

/** With one stage, iterations do not overlap, and a loop of one block only needs its statements in the new order. */
function reorderInPlace({ counted, schedule }: Plan, editor: FunctionEditor, { fn }: Analyses): boolean {
  const { loop, statements } = counted;
  if (schedule.stages > 1 || !counted.runsToEnd || counted.count.exit.from !== loop.header) return false;
  const nodes = schedule.kernel.rows.flat().filter((node) => node !== BRANCH);
  const own = nodes.filter((node) => node < fn.blocks[loop.header].statements.length);
  editor.setStatements(
    loop.header,
    own.map((node) => statements[node]),
  );
  return true;
}

interface Pipelined {
  readonly kernel: BlockId;
  /** It has no terminator yet. */
  readonly epilogue: BlockId;
  readonly expansion: Expansion;
}

function addPipeline(plan: Plan, preheader: BlockId, editor: FunctionEditor, analyses: Analyses): Pipelined {
  const { counted, schedule } = plan;
  const { loop, count, counter, test, runsToEnd } = counted;
  const header = editor.block(loop.header);
  const prologue = editor.newBlock(preheader);
  const kernel = editor.newBlock(preheader, header.count);
  const epilogue = editor.newBlock(preheader);

  const guard = new Sequence(editor, test.location);
  const passes = emitTripCount(guard, editor, count, loop, analyses);
  const least = intConstant(passes.type as IntegralType, schedule.stages - Number(runsToEnd));
  const isEnough = passes.kind === 'int' && passes.value >= least.value;
  editor.append(preheader, guard.statements);
  editor.setTerminator(
    preheader,
    isEnough ? goto(prologue) : branch('ge', passes, least, prologue, loop.header, test.location),
  );

  const initial = new Map<Operand, Operand>([[counter.name, intConstant(counter.name.type as IntegralType, 0)]]);
  for (const { result, incoming } of header.phis) {
    for (const { from, value } of incoming) if (from === preheader) initial.set(result, value);
  }
  const expansion = new Expansion(counted, schedule, initial, { prologue, kernel }, editor);
  const setup = new Sequence(editor, test.location);
  const kernelTest =
    reusedTest(plan, expansion) ?? counterTest(plan, expansion, setup, initial.get(counter.name) as Operand, passes);

  editor.setStatements(prologue, [...expansion.prologue, ...setup.statements]);
  editor.setTerminator(prologue, goto(kernel));
  editor.setStatements(kernel, expansion.kernel);
  editor.setTerminator(
    kernel,
    mapSuccessors(kernelTest, (to) => (to === count.stay ? kernel : epilogue)),
  );
  editor.setStatements(epilogue, expansion.epilogue);
  return { kernel, epilogue, expansion };
}

/** A test of the newest iteration's counter asks whether another iteration starts, just as in the original. */
function reusedTest({ counted, testAge }: Plan, expansion: Expansion): Terminator | undefined {
  const { test, carried, counter, runsToEnd } = counted;
  const defined = new Set<Operand>(namesDefined(counted));
  const testsCounter = [test.left, test.right].every(
    (side) => side === carried.get(counter.name) || !defined.has(side),
  );
  if (!runsToEnd || testAge > 0 || !testsCounter) return undefined;
  return substitute(test, { name: (name) => expansion.valueAtAge(name, 0) });
}

/** Compares the stepped counter of the iteration at `testAge` with the value that it has in the kernel's last round. */
function counterTest(plan: Plan, expansion: Expansion, setup: Sequence, start: Operand, passes: Operand): Terminator {
  const { counted, testAge } = plan;
  const { counter, carried, count, test, runsToEnd } = counted;
  const { type } = counter.name;
  const unsigned = unsignedType(type);
  const steps = setup.binary('add', setup.convert(passes, unsigned), Number(runsToEnd) - testAge);
  const travel = setup.binary('mul', steps, counter.step);
  const limit =
    type.kind === 'pointer'
      ? setup.binary('pointerAdd', start, travel)
      : setup.convert(setup.binary('add', setup.convert(start, unsigned), travel), type);
  const value =
    testAge === 0
      ? expansion.valueAtAge(carried.get(counter.name) as Operand, 0)
      : expansion.valueAtAge(counter.name, testAge - 1);
  return branch('ne', value, limit, count.stay, count.exit.to, test.location);
}

function resumeOriginal(counted: CountedLoop, epilogue: BlockId, expansion: Expansion, editor: FunctionEditor): void {
  const { header } = counted.loop;
  const phis = editor.block(header).phis.map(({ result, incoming, location }) => {
    const value = expansion.valueAtAge(counted.carried.get(result) as Operand, 0);
    return phi(result, [...incoming, { from: epilogue, value }], location);
  });
  editor.setPhis(header, phis);
  editor.setTerminator(epilogue, goto(header));
}

/** Leads both loops to one block, and returns the PHI there that stands for each of `results`. */
function joinExit(
  { count }: CountedLoop,
  results: readonly SsaName[],
  epilogue: BlockId,
  expansion: Expansion,
  editor: FunctionEditor,
): Map<SsaName, SsaName> {
  const { from } = count.exit;
  const [to] = successorsOf(editor.block(from).terminator).filter((successor) => successor !== count.stay);
  const join = editor.splitEdge(from, to);
  editor.setTerminator(epilogue, goto(join));
  const merged = new Map(results.map((name) => [name, editor.newName(name.type, name.base)]));
  const phis = [...merged].map(([name, result]) =>
    phi(result, [
      { from, value: name },
      { from: epilogue, value: expansion.valueAtAge(name, 0) },
    ]),
  );
  editor.setPhis(join, phis);
  return merged;
}

function namesDefined({ path }: CountedLoop): SsaName[] {
  return path.flatMap(({ phis, statements }) => [...phis, ...statements].flatMap((member) => resultOf(member) ?? []));
}

function isUsedAfter(name: SsaName, { loop }: CountedLoop, { uses, loops }: Analyses): boolean {
  let used = false;
  uses.forEach(name, (_, block) => {
    used ||= !loops.contains(loop, block);
  });
  return used;
}
