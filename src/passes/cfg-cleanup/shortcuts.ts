import type { Analyses } from '../../analysis/analyses.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { decidedTarget } from '../../ir/fold.ts';
import { type Block, ENTRY, type IrFunction } from '../../ir/module.ts';
import { type Operand, sameOperand } from '../../ir/operands.ts';
import { type BlockId, goto, incomingValue, type Phi, type Terminator } from '../../ir/statements.ts';
import { mapSuccessors, successorsOf } from '../../ir/walk.ts';
import type { PassContext } from '../pass.ts';
import { NewEdges } from '../transforms/edges.ts';

/** Folds decided branches and sends edges past blocks that have no statements. */
export function shortenEdges(analyses: Analyses, permit: PassContext['permit']): IrFunction {
  return new EdgeShortener(analyses, permit).run();
}

/** Where an edge ends, and what it gives the PHIs there. */
interface Route {
  readonly to: BlockId;
  readonly values: readonly Operand[];
}

/** Visits successors first, so that a nest of empty branches collapses in one sweep. */
class EdgeShortener {
  private readonly editor: FunctionEditor;
  /** For each block that may be bypassed, where it leads. The values may be the results of its own PHIs. */
  private readonly shortcuts: (Route | undefined)[];
  private readonly newEdges = new NewEdges();
  private readonly mergingPhis = new Map<Operand, { phi: Phi; block: BlockId }>();

  constructor(
    private readonly analyses: Analyses,
    private readonly permit: PassContext['permit'],
  ) {
    this.editor = new FunctionEditor(analyses.fn);
    this.shortcuts = new Array<Route | undefined>(analyses.fn.blocks.length).fill(undefined);
  }

  run(): IrFunction {
    const { blocks } = this.analyses.fn;
    const order = this.analyses.cfg.reversePostorder;
    for (let rank = order.length - 1; rank >= 0; rank--) this.visit(blocks[order[rank]]);
    this.newEdges.applyTo(this.editor);
    return this.editor.commit();
  }

  private visit(block: Block): void {
    const { id } = block;
    let terminator = this.fold(block.terminator);
    const successors = terminator === block.terminator ? this.analyses.cfg.successors[id] : successorsOf(terminator);
    const routes = this.hasShortcut(successors) ? this.chooseRoutes(block, successors) : undefined;
    if (routes) terminator = this.fold(redirected(terminator, routes));
    if (terminator !== block.terminator) this.editor.setTerminator(id, terminator);

    if (terminator.kind !== 'goto' || !this.mayBypass(block)) return;
    this.shortcuts[id] = routes?.get(successors[0]) ?? this.directRoute(id, terminator.to);
    for (const each of block.phis) this.mergingPhis.set(each.result, { phi: each, block: id });
  }

  private hasShortcut(blocks: readonly BlockId[]): boolean {
    for (let at = 0; at < blocks.length; at++) if (this.shortcuts[blocks[at]]) return true;
    return false;
  }

  private mayBypass({ id, phis, statements, terminator }: Block): boolean {
    const { cfg } = this.analyses;
    // Bypassing an empty loop header would fuse its loop with the one inside it.
    if (statements.length > 0 || id === ENTRY || cfg.isCycleEntry(id)) return false;
    if (phis.length === 0) return true;
    // A block that does not dominate its successor can pass its names on only through that successor's PHIs.
    return terminator.kind === 'goto' && cfg.predecessors[terminator.to].length > 1 && !cfg.isCycleEntry(terminator.to);
  }

  private directRoute(from: BlockId, to: BlockId): Route {
    return { to, values: this.analyses.fn.blocks[to].phis.map((each) => incomingValue(each, from)) };
  }

  private routeThrough(from: BlockId, bypassed: BlockId, shortcut: Route): Route {
    if (this.analyses.fn.blocks[bypassed].phis.length === 0) return shortcut;
    const values = shortcut.values.map((value) => {
      const merging = this.mergingPhis.get(value);
      return merging?.block === bypassed ? incomingValue(merging.phi, from) : value;
    });
    return { to: shortcut.to, values };
  }

  /** The successors to bypass. Two ways to one block are one edge, so they must agree on the values. */
  private chooseRoutes({ id, terminator }: Block, successors: readonly BlockId[]): Map<BlockId, Route> {
    const routes = new Map<BlockId, Route>();
    const edges = new Map<BlockId, Route>();
    for (const to of successors) if (!this.shortcuts[to]) edges.set(to, this.directRoute(id, to));
    for (const bypassed of successors) {
      const shortcut = this.shortcuts[bypassed];
      if (!shortcut) continue;
      const route = this.routeThrough(id, bypassed, shortcut);
      const existing = edges.get(route.to);
      if (existing?.values.some((value, at) => !sameOperand(value, route.values[at]))) continue;
      const { number } = this.analyses.fn.blocks[bypassed];
      if (!this.permit('bypassed', terminator, () => `jumped past empty <bb ${number}>`)) continue;
      routes.set(bypassed, route);
      edges.set(route.to, route);
      if (!existing) this.newEdges.add(id, route.to, route.values);
    }
    return routes;
  }

  private fold(terminator: Terminator): Terminator {
    const target = terminator.kind === 'goto' ? undefined : decidedTarget(terminator);
    if (target === undefined) return terminator;
    const { number } = this.analyses.fn.blocks[target];
    const permitted = this.permit('branches', terminator, `always goes to <bb ${number}>`);
    return permitted ? goto(target, terminator.location) : terminator;
  }
}

function redirected(terminator: Terminator, routes: ReadonlyMap<BlockId, Route>): Terminator {
  return mapSuccessors(terminator, (to) => routes.get(to)?.to ?? to);
}
