import { mayFeed, mayOverlap } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { LOOP_MEMORY, type LoopAccess } from '../../analysis/loop-memory.ts';
import type { Loop, Loops } from '../../analysis/loops.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { withoutOrigin } from '../../ir/errors.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { SsaName } from '../../ir/operands.ts';
import { assign, type BlockId, type Load, load, type Statement, type Store, store } from '../../ir/statements.ts';
import { sameTag } from '../../ir/tags.ts';
import { compatible } from '../../ir/types.ts';
import { forEachOperandIn } from '../../ir/walk.ts';
import type { Remarks } from '../remarks.ts';
import { findLoopsAgain, shapeLoops } from '../transforms/loop-shape.ts';
import { repairSsa } from '../transforms/ssa-repair.ts';
import { CERTAINTY } from './certainty.ts';
import type { Hoisting } from './hoist.ts';

/** A place in memory that one loop can keep in a register. */
interface Promotion {
  readonly loop: Loop;
  /** A store that runs whenever the loop is entered, so that storing at the exits adds no write. */
  readonly model: Store;
  /** As they are after hoisting, which may take a load out of an inner loop. */
  readonly accesses: readonly (Load | Store)[];
}

/** The most statements in a loop whose reads are gathered. */
const MAX_STATEMENTS = 2000;

/** Outer loops come first, so that each place goes to the outermost loop that can have it. */
export function findPromotions(
  analyses: Analyses,
  hoisting: Hoisting,
  maxWrites: number,
  remarks: Remarks,
): Promotion[] {
  const memory = analyses.get(LOOP_MEMORY);
  const promotions: Promotion[] = [];
  const taken = new Set<Statement>();
  for (const loop of analyses.loops.all) {
    if (memory.count('writes', loop) > maxWrites || memory.count('statements', loop) > MAX_STATEMENTS) {
      remarks.missed(analyses.fn.blocks[loop.header].terminator.location, 'the loop is too large to move its stores');
      continue;
    }
    const writes = memory.writesIn(loop);
    let reads: LoopAccess[] | undefined;
    for (const write of writes) {
      const { statement: model, extent } = write;
      if (model.kind !== 'store' || memory.callsMayTouch(loop, extent) || taken.has(model)) continue;
      if (!hasInvariantAddress(model, loop, hoisting, analyses.loops)) continue;
      const running = analyses.get(CERTAINTY).outermostRunning(write.block, write.place);
      if (!running || running.depth > loop.depth) continue;
      const overlaps = (other: LoopAccess): boolean => mayOverlap(other.extent, extent);
      if (writes.some((other) => overlaps(other) && !isPlainAccessLike(other, write, model))) continue;
      reads ??= memory.readsIn(loop);
      const stores = writes.filter(overlaps);
      const loads = reads.filter((read) => stores.some((stored) => mayFeed(stored.extent, read.extent)));
      if (!loads.every((other) => isPlainAccessLike(other, write, model))) continue;
      const accesses = [...stores, ...loads].map(({ statement }) => hoisting.formOf(statement as Load | Store));
      for (const access of accesses) taken.add(access);
      promotions.push({ loop, model, accesses });
    }
  }
  return promotions;
}

function hasInvariantAddress({ target }: Store, loop: Loop, hoisting: Hoisting, loops: Loops): boolean {
  let invariant = true;
  forEachOperandIn(target, (operand) => {
    const home = operand.kind === 'ssa' ? hoisting.homeOf(operand) : undefined;
    if (home && loops.contains(loop, home.header)) invariant = false;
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

/** The promotions were found in `planned`, before the hoisting that gave `analyses`. */
export function applyPromotions(planned: Analyses, analyses: Analyses, promotions: readonly Promotion[]): IrFunction {
  const chosen = [...new Set(promotions.map(({ loop }) => loop))];
  const shaped = shapeLoops(analyses, findLoopsAgain(planned, chosen, analyses));
  const shapedLoops = new Map(chosen.map((loop, at) => [loop, shaped.loops[at]]));
  const { cfg, loops, fn } = shaped.analyses;
  const editor = new FunctionEditor(fn);
  const redefinitions = new Map<SsaName, SsaName[]>();
  /** For each edge that leaves a loop, by source and target, the stores that belong on it. */
  const exitStores = new Map<BlockId, Map<BlockId, Store[]>>();

  for (const { loop: unshaped, model, accesses } of promotions) {
    const loop = shapedLoops.get(unshaped) as Loop;
    const { target } = model;
    const location = withoutOrigin(model.location);
    const tag = accesses.every((access) => sameTag(access.tag, model.tag)) ? model.tag : undefined;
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
      exitStores.set(
        from,
        edges.set(to, [...(edges.get(to) ?? []), store(target, register, location, false, false, tag)]),
      );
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
