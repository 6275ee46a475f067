import { mayOverlap } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { SsaName } from '../../ir/operands.ts';
import { assign, type BlockId, type Load, load, type Statement, type Store, store } from '../../ir/statements.ts';
import { formatReference } from '../../ir/text/format.ts';
import { compatible } from '../../ir/types.ts';
import { forEachOperandIn } from '../../ir/walk.ts';
import type { PassContext } from '../pass.ts';
import { shapeLoops } from '../transforms/loop-shape.ts';
import { repairSsa } from '../transforms/ssa-repair.ts';
import { CERTAINTY } from './certainty.ts';
import { LOOP_MEMORY, type LoopAccess } from './loop-memory.ts';

/** A place in memory that one loop can keep in a register. */
interface Promotion {
  readonly loop: Loop;
  /** A store that runs whenever the loop is entered, so that storing at the exits adds no write. */
  readonly model: Store;
  readonly accesses: readonly (Load | Store)[];
}

/** Keeps memory that a loop writes at one address in a register, and stores it when the loop is left. */
export function promoteStores(analyses: Analyses, { permit }: PassContext, maxAccesses: number): IrFunction {
  const promotions = findPromotions(analyses, maxAccesses).filter(({ model }) =>
    permit('promoted', model.location, () => `kept ${formatReference(model.target, analyses.abi)} in a register`),
  );
  return promotions.length === 0 ? analyses.fn : applyPromotions(analyses, promotions);
}

/** Outer loops come first, so that each place goes to the outermost loop that can have it. */
function findPromotions(analyses: Analyses, maxAccesses: number): Promotion[] {
  const memory = analyses.get(LOOP_MEMORY);
  const promotions: Promotion[] = [];
  const taken = new Set<Statement>();
  for (const loop of analyses.loops.all) {
    const writeCount = memory.writes.countIn(loop);
    if (writeCount === 0 || writeCount + memory.reads.countIn(loop) > maxAccesses) continue;
    for (const write of memory.writes.in(loop)) {
      const { statement: model, extent } = write;
      if (model.kind !== 'store' || taken.has(model) || memory.callsMayTouch(loop, extent)) continue;
      if (!hasInvariantAddress(model, loop, analyses)) continue;
      const running = analyses.get(CERTAINTY).outermostRunning(write.block, write.place);
      if (!running || running.depth > loop.depth) continue;
      const overlapping = [...memory.writes.in(loop), ...memory.reads.in(loop)].filter((other) =>
        mayOverlap(other.extent, extent),
      );
      if (!overlapping.every((other) => isPlainAccessLike(other, write, model))) continue;
      const accesses = overlapping.map(({ statement }) => statement as Load | Store);
      for (const access of accesses) taken.add(access);
      promotions.push({ loop, model, accesses });
    }
  }
  return promotions;
}

function hasInvariantAddress({ target }: Store, loop: Loop, { loops, definitions }: Analyses): boolean {
  let invariant = true;
  forEachOperandIn(target, (operand) => {
    if (operand.kind === 'ssa' && loops.contains(loop, definitions.blockOf(operand))) invariant = false;
  });
  return invariant;
}

function isPlainAccessLike({ statement, extent }: LoopAccess, { extent: place }: LoopAccess, model: Store): boolean {
  if ((statement.kind !== 'load' && statement.kind !== 'store') || statement.volatile) return false;
  if (statement.kind === 'store' && statement.nonTemporal) return false;
  const { type } = statement.kind === 'load' ? statement.result : statement.value;
  const samePlace =
    extent.anchor === place.anchor && extent.bitOffset === place.bitOffset && extent.bitSize === place.bitSize;
  return samePlace && compatible(type, model.value.type);
}

function applyPromotions(analyses: Analyses, promotions: readonly Promotion[]): IrFunction {
  const chosen = [...new Set(promotions.map(({ loop }) => loop))];
  const shaped = shapeLoops(analyses, chosen);
  const shapedLoops = new Map(chosen.map((loop, at) => [loop, shaped.loops[at]]));
  const { cfg, loops, fn } = shaped.analyses;
  const editor = new FunctionEditor(fn);
  const redefinitions = new Map<SsaName, SsaName[]>();
  /** For each edge that leaves a loop, by source and target, the stores that belong on it. */
  const exitStores = new Map<BlockId, Map<BlockId, Store[]>>();

  for (const { loop: unshaped, model, accesses } of promotions) {
    const loop = shapedLoops.get(unshaped) as Loop;
    const { target, location } = model;
    const register = editor.newName(model.value.type);
    const versions: SsaName[] = [];
    // When nothing reads the old contents, the load is left unused.
    editor.append(loops.preheaderOf(loop) as BlockId, [load(register, target, location)]);
    for (const access of accesses) {
      const result = access.kind === 'load' ? access.result : editor.newName(register.type);
      if (access.kind === 'store') versions.push(result);
      editor.replace(access, [
        assign(result, 'copy', [access.kind === 'load' ? register : access.value], access.location),
      ]);
    }
    redefinitions.set(register, versions);
    for (const { from, to } of loops.exitsOf(loop)) {
      const edges = exitStores.get(from) ?? new Map<BlockId, Store[]>();
      exitStores.set(from, edges.set(to, [...(edges.get(to) ?? []), store(target, register, location)]));
    }
  }

  for (const [from, edges] of exitStores) {
    for (const [to, stores] of edges) {
      if (cfg.predecessors[to].length > 1) editor.setStatements(editor.splitEdge(from, to), stores);
      else editor.setStatements(to, [...stores, ...editor.block(to).statements]);
    }
  }
  return repairSsa(shaped.analyses.after(editor.commit()), redefinitions);
}
