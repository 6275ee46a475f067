import type { Analyses } from '../analysis/analyses.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { foldComparison } from '../ir/fold.ts';
import { type Block, ENTRY, type IrFunction } from '../ir/module.ts';
import { type Operand, sameOperand } from '../ir/operands.ts';
import { type BlockId, goto, incomingValue, type Phi, phi, switchTarget, type Terminator } from '../ir/statements.ts';
import { formatName } from '../ir/text/format.ts';
import { mapSuccessors, successorsOf } from '../ir/walk.ts';
import { definePass, type PassContext } from './pass.ts';
import { moveEdgeSources } from './transforms/move-edges.ts';

type Permit = PassContext['permit'];

/** Removing a PHI can empty a block or decide a branch, which the next round sees. */
const MAX_ROUNDS = 4;

/**
 * Folds branches that can go only one way, jumps past empty blocks, and joins blocks that always run together.
 *
 *   2: if (c) goto 3; else goto 4;   3: goto 4;   4: f ();   =>   2: f ();
 */
export const cfgCleanup = definePass({
  name: 'cfg-cleanup',
  summary: 'fold decided branches, bypass empty blocks and join straight-line blocks',
  run(_, context) {
    let { analyses } = context;
    for (let round = 0; round < MAX_ROUNDS && analyses.fn.blocks.length > 1; round++) {
      const editor = new FunctionEditor(new EdgeShortener(analyses, context.permit).run());
      const removedPhis = removeTrivialPhis(editor, context.permit);
      joinBlocks(editor, context.permit);
      analyses = analyses.after(editor.commit());
      if (!removedPhis) break;
    }
    return analyses.fn;
  },
});

/** Where an edge ends, and the original predecessor of that block whose PHI arguments it carries. */
interface Route {
  readonly to: BlockId;
  readonly via: BlockId;
}

/** Visits successors first, so that a nest of empty branches collapses in one sweep. */
class EdgeShortener {
  private readonly editor: FunctionEditor;
  /** For each empty block that may be bypassed, where it leads. */
  private readonly shortcuts: (Route | undefined)[];
  /** The new edges into each block that has PHIs. */
  private readonly newEdges = new Map<BlockId, { from: BlockId; via: BlockId }[]>();

  constructor(
    private readonly analyses: Analyses,
    private readonly permit: Permit,
  ) {
    this.editor = new FunctionEditor(analyses.fn);
    this.shortcuts = new Array<Route | undefined>(analyses.fn.blocks.length).fill(undefined);
  }

  run(): IrFunction {
    const { fn, cfg } = this.analyses;
    for (let rank = cfg.reversePostorder.length - 1; rank >= 0; rank--)
      this.visit(fn.blocks[cfg.reversePostorder[rank]]);
    for (const [block, edges] of this.newEdges) {
      // A folded branch may have lost its own edge to the block, and then gained one that carries other arguments.
      const sources = new Set(edges.map(({ from }) => from));
      const extend = (old: Phi): Phi => {
        const added = edges.map(({ from, via }) => ({ from, value: incomingValue(old, via) }));
        return phi(old.result, old.incoming.filter(({ from }) => !sources.has(from)).concat(added), old.location);
      };
      this.editor.setPhis(block, fn.blocks[block].phis.map(extend));
    }
    return this.editor.commit();
  }

  private visit(block: Block): void {
    const { id } = block;
    const { cfg } = this.analyses;
    let terminator = this.fold(block.terminator);
    const successors = terminator === block.terminator ? cfg.successors[id] : successorsOf(terminator);
    let routes: Map<BlockId, Route> | undefined;
    if (successors.some((to) => this.shortcuts[to])) {
      const chosen = this.chooseRoutes(block, successors);
      terminator = this.fold(mapSuccessors(terminator, (to) => chosen.get(to)?.to ?? to));
      routes = chosen;
    }
    if (terminator !== block.terminator) this.editor.setTerminator(id, terminator);

    if (terminator.kind !== 'goto' || block.phis.length + block.statements.length > 0 || id === ENTRY) return;
    // Bypassing an empty loop header would fuse its loop with the one inside it.
    if (cfg.predecessors[id].some((from) => cfg.rank[from] >= cfg.rank[id])) return;
    this.shortcuts[id] = routes?.get(successors[0]) ?? { to: terminator.to, via: id };
  }

  /** The successors to bypass. Two ways to one block are one edge, so they must agree on its PHIs' arguments. */
  private chooseRoutes({ id, terminator }: Block, successors: readonly BlockId[]): Map<BlockId, Route> {
    const { blocks } = this.analyses.fn;
    const routes = new Map<BlockId, Route>();
    const carried = new Map<BlockId, BlockId>();
    for (const to of successors) if (!this.shortcuts[to]) carried.set(to, id);
    for (const empty of successors) {
      const route = this.shortcuts[empty];
      if (!route) continue;
      const { phis } = blocks[route.to];
      const other = carried.get(route.to);
      if (
        other !== undefined &&
        !phis.every((each) => sameOperand(incomingValue(each, other), incomingValue(each, route.via)))
      )
        continue;
      if (!this.permit('bypassed', terminator.location, () => `jumped past empty <bb ${blocks[empty].number}>`))
        continue;
      routes.set(empty, route);
      if (other !== undefined) continue;
      carried.set(route.to, route.via);
      if (phis.length === 0) continue;
      const edge = { from: id, via: route.via };
      if (!this.newEdges.get(route.to)?.push(edge)) this.newEdges.set(route.to, [edge]);
    }
    return routes;
  }

  private fold(terminator: Terminator): Terminator {
    const target = onlyTarget(terminator);
    if (target === undefined) return terminator;
    const describe = (): string => `always goes to <bb ${this.analyses.fn.blocks[target].number}>`;
    return this.permit('branches', terminator.location, describe) ? goto(target, terminator.location) : terminator;
  }
}

/** Where a branch or switch goes, if there is no choice. */
function onlyTarget(terminator: Terminator): BlockId | undefined {
  if (terminator.kind === 'switch') {
    const { operand, cases, otherwise } = terminator;
    if (operand.kind === 'int') return switchTarget(terminator, operand.value);
    return cases.every(({ to }) => to === otherwise) ? otherwise : undefined;
  }
  if (terminator.kind !== 'branch') return undefined;
  const { comparison, left, right, ifTrue, ifFalse } = terminator;
  if (ifTrue === ifFalse) return ifTrue;
  const holds = left.kind === 'ssa' ? undefined : foldComparison(comparison, left, right);
  if (holds === undefined) return undefined;
  return holds ? ifTrue : ifFalse;
}

function removeTrivialPhis(editor: FunctionEditor, permit: Permit): boolean {
  let any = false;
  for (const { id, phis } of editor.original.blocks) {
    if (phis.length === 0) continue;
    const kept = phis.filter((each) => {
      const value = soleArgument(each, editor);
      if (!value || !permit('phis', each.location, () => `${formatName(each.result)} has one value`)) return true;
      editor.replaceUses(each.result, value);
      return false;
    });
    if (kept.length === phis.length) continue;
    editor.setPhis(id, kept);
    any = true;
  }
  return any;
}

function soleArgument({ result, incoming }: Phi, editor: FunctionEditor): Operand | undefined {
  let sole: Operand | undefined;
  for (const entry of incoming) {
    const value = editor.resolve(entry.value);
    if (value === result) continue;
    if (sole && !sameOperand(sole, value)) return undefined;
    sole = value;
  }
  return sole;
}

/** Appends each block whose only predecessor jumps straight to it to that predecessor. */
function joinBlocks(editor: FunctionEditor, permit: Permit): void {
  const { blocks } = editor.original;
  const predecessorCounts = new Int32Array(blocks.length);
  for (const { terminator } of blocks) for (const to of successorsOf(terminator)) predecessorCounts[to]++;
  const isJoined = new Uint8Array(blocks.length);
  for (const { terminator } of blocks) {
    if (terminator.kind !== 'goto' || predecessorCounts[terminator.to] > 1) continue;
    const { id, number, phis } = editor.block(terminator.to);
    if (phis.length === 0 && permit('joined', terminator.location, () => `joined <bb ${number}> to its predecessor`))
      isJoined[id] = 1;
  }

  const moves = new Map<BlockId, BlockId>();
  for (const head of blocks) {
    if (isJoined[head.id] || head.terminator.kind !== 'goto' || !isJoined[head.terminator.to]) continue;
    const statements = head.statements.slice();
    let last = head;
    while (last.terminator.kind === 'goto' && isJoined[last.terminator.to]) {
      last = blocks[last.terminator.to];
      for (const statement of last.statements) statements.push(statement);
    }
    editor.setStatements(head.id, statements);
    editor.setTerminator(head.id, last.terminator);
    moves.set(last.id, head.id);
  }
  moveEdgeSources(editor, moves);
}
