import type { Extent, MemoryEffects } from '../analysis/alias.ts';
import { covers } from '../analysis/alias.ts';
import type { Analyses } from '../analysis/analyses.ts';
import { mayChangeIn } from '../analysis/exposure.ts';
import type { Edge } from '../analysis/loops.ts';
import { namesIn } from '../analysis/polynomial.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { touchesMemory } from '../ir/effects.ts';
import { addTo, cached } from '../ir/maps.ts';
import type { IrFunction } from '../ir/module.ts';
import { ENTRY } from '../ir/module.ts';
import type { Operand, SsaName } from '../ir/operands.ts';
import type { BlockId, Load, Statement, Store } from '../ir/statements.ts';
import { assign, load } from '../ir/statements.ts';
import { formatReference } from '../ir/text/format.ts';
import { compatible } from '../ir/types.ts';
import { forEachOperand } from '../ir/walk.ts';
import { integer } from './options.ts';
import { definePass } from './pass.ts';
import type { Declined } from './remarks.ts';
import { declined } from './remarks.ts';
import { repairSsa } from './transforms/ssa-repair.ts';

const OPTIONS = {
  maxWalk: integer(100, 'most accesses and blocks to look past for one load'),
};

/**
 * Replaces a load whose value is known on each path to it with a PHI. Where just one way into its block lacks the value,
 * the load moves there.
 *
 *   if (c) *p = a;  x = *p;   =>   if (c) *p = a; else b = *p;  x = PHI <a, b>;
 */
export const pre = definePass({
  name: 'pre',
  summary: 'remove loads whose values are known on the paths into a join',
  options: OPTIONS,
  run(fn, { analyses, options, permit, remarks }) {
    if (fn.blocks.length < 3) return fn;
    const search = new PathSearch(analyses, options.maxWalk);
    const rewriter = new Rewriter(analyses);
    for (const { id, statements } of fn.blocks) {
      for (const load of statements) {
        const plan = load.kind === 'load' && !load.volatile ? search.plan(load, id) : undefined;
        if (!plan) continue;
        const place = (): string => formatReference((load as Load).source, analyses.abi);
        if (plan.kind === 'declined') remarks.missed(load, () => `${place()} is loaded again: ${plan.reason}`);
        else if (
          permit('loads', load, () => `${place()} is known on ${plan.missing ? 'all paths but one' : 'each path'}`)
        )
          rewriter.apply(load as Load, plan);
      }
    }
    return rewriter.finish();
  },
});

/** Every path to a load passes one of the providers or the missing edge, and then nothing that changes its value. */
interface Plan {
  readonly kind: 'plan';
  readonly providers: readonly (Load | Store)[];
  readonly missing: Edge | undefined;
}

interface Access {
  readonly statement: Statement;
  readonly effects: MemoryEffects;
}

/** What lies last in some code: a statement that gives the value, one that may change it, or neither. */
type Finding = Load | Store | 'unknown' | 'nothing';

class PathSearch {
  private readonly accesses: readonly (readonly Access[])[];
  private readonly places = new Map<Statement, number>();
  /** How many loads and stores have each address. */
  private readonly counts = new Map<string, number>();
  private load!: Load;
  private extent!: Extent;
  /** The blocks that define a name in the address. Above them it is another address. */
  private homes: BlockId[] = [];
  private budget = 0;

  constructor(
    private readonly analyses: Analyses,
    private readonly maxWalk: number,
  ) {
    this.accesses = analyses.fn.blocks.map(({ statements }) =>
      statements.filter(touchesMemory).map((statement, at) => {
        const effects = analyses.alias.effectsOf(statement);
        const extent = movedExtent({ statement, effects });
        if (extent) this.counts.set(keyOf(extent), (this.counts.get(keyOf(extent)) ?? 0) + 1);
        this.places.set(statement, at);
        return { statement, effects };
      }),
    );
  }

  plan(load: Load, block: BlockId): Plan | Declined | undefined {
    const { cfg, definitions, formulas } = this.analyses;
    const place = this.places.get(load) as number;
    this.load = load;
    this.extent = this.accesses[block][place].effects.reads[0];
    const address = this.counts.get(keyOf(this.extent)) !== 1 && formulas.addressOf(load.source);
    if (!address) return undefined;
    this.homes = [ENTRY, ...namesIn(address).map((name) => definitions.blockOf(name))];
    this.budget = this.maxWalk;
    if (this.scan(block, place) !== 'nothing') return undefined;

    const providers = new Set<Load | Store>();
    const missing: BlockId[] = [];
    for (const from of cfg.predecessors[block]) {
      const found = this.providersAbove(from);
      if (found) for (const provider of found) providers.add(provider);
      else if (missing.push(from) > 1) break;
    }
    if (this.budget < 0) return declined('the paths to it are too long to search');
    if (![...providers].some((provider) => provider !== load)) return undefined;
    if (missing.length === 0) return { kind: 'plan', providers: [...providers], missing: undefined };
    if (missing.length > 1) return declined('its value is unknown on several ways into its block');
    const obstacle = this.whyUnmovable(block, place, missing[0]);
    return obstacle
      ? declined(obstacle)
      : { kind: 'plan', providers: [...providers], missing: { from: missing[0], to: block } };
  }

  /** What gives the value on the paths to the end of a block. Undefined if nothing does on one of them. */
  private providersAbove(last: BlockId): (Load | Store)[] | undefined {
    const providers: (Load | Store)[] = [];
    const reached = new Set([last]);
    for (const block of reached) {
      const finding = this.scan(block, this.accesses[block].length);
      if (finding === 'unknown') return undefined;
      if (finding !== 'nothing') providers.push(finding);
      else {
        const predecessors = this.analyses.cfg.predecessors[block];
        this.budget -= predecessors.length;
        if (this.budget < 0) return undefined;
        for (const from of predecessors) reached.add(from);
      }
    }
    return providers;
  }

  /** Searches a block upwards from a place among its accesses. */
  private scan(block: BlockId, end: number): Finding {
    const { extent, load } = this;
    for (let at = end - 1; at >= 0; at--) {
      const access = this.accesses[block][at];
      const moved = movedExtent(access);
      if (moved && covers(moved, extent) && moved.bitSize === extent.bitSize) {
        const provider = access.statement as Load | Store;
        if (compatible(valueMovedBy(provider).type, load.result.type)) return provider;
      }
      if (--this.budget < 0 || mayChangeIn(block, access.effects, extent, this.analyses)) return 'unknown';
    }
    return this.homes.includes(block) ? 'unknown' : 'nothing';
  }

  private whyUnmovable(block: BlockId, place: number, from: BlockId): string | undefined {
    const { definitions, callees, cfg } = this.analyses;
    let isComputedHere = false;
    forEachOperand(this.load, (operand) => {
      isComputedHere ||= operand.kind === 'ssa' && definitions.blockOf(operand) === block;
    });
    if (isComputedHere) return 'its address is not ready before the join';
    if (cfg.rank[from] >= cfg.rank[block]) return 'it would only move to the end of the loop';
    const mayStop = this.accesses[block].slice(0, place).some(({ statement }) => callees.isObservable(statement));
    return mayStop ? 'the program may stop before it gets there' : undefined;
  }
}

function movedExtent({ statement, effects }: Access): Extent | undefined {
  if ((statement.kind !== 'load' && statement.kind !== 'store') || statement.volatile) return undefined;
  return effects.reads[0] ?? effects.writes[0];
}

function valueMovedBy(access: Load | Store): Operand {
  return access.kind === 'load' ? access.result : access.value;
}

function keyOf({ anchor, bitOffset }: Extent): string {
  return `${anchor} ${bitOffset}`;
}

/** Gives each load a name that is defined after each of its providers, and leaves the PHIs to `repairSsa`. */
class Rewriter {
  private readonly editor: FunctionEditor;
  private readonly redefinitions = new Map<SsaName, SsaName[]>();
  private readonly edgeBlocks = new Map<string, BlockId>();

  constructor(private readonly analyses: Analyses) {
    this.editor = new FunctionEditor(analyses.fn);
  }

  apply(old: Load, { providers, missing }: Plan): void {
    const { editor } = this;
    const { result, location } = old;
    const known = editor.newName(result.type, result.base);
    const define = (): SsaName => {
      const version = editor.newName(result.type, result.base);
      addTo(this.redefinitions, known, version);
      return version;
    };
    for (const provider of providers)
      if (provider !== old)
        editor.insertAfter(provider, [assign(define(), 'copy', [valueMovedBy(provider)], location)]);
    if (missing) editor.append(this.blockOn(missing), [load(define(), old.source, location, false, old.tag)]);
    editor.replace(old, [assign(result, 'copy', [known], location)]);
  }

  finish(): IrFunction {
    return repairSsa(this.analyses.after(this.editor.commit()), this.redefinitions);
  }

  private blockOn({ from, to }: Edge): BlockId {
    if (this.analyses.cfg.successors[from].length === 1) return from;
    return cached(this.edgeBlocks, `${from} ${to}`, () => this.editor.splitEdge(from, to));
  }
}
