import type { Abi } from '../ir/abi.ts';
import { Cfg, Dominators } from '../ir/flow-graph.ts';
import type { Global, IrFunction } from '../ir/module.ts';
import type { Variable } from '../ir/operands.ts';
import { successorsOf } from '../ir/walk.ts';
import type { Alias } from './alias.ts';
import { CallAwareAlias } from './call-aware-alias.ts';
import { Callees, type FunctionFinder } from './callees.ts';
import { ConstantMemory } from './constant-memory.ts';
import { Formulas } from './formulas.ts';
import { Loops } from './loops.ts';
import { Origins } from './origins.ts';
import { SourceText } from './source-text/index.ts';
import { Definitions, Uses } from './uses.ts';

/** Something computed from a function. The object itself is the cache key, so make it once. */
export interface Analysis<Result> {
  /** An analysis that reads only the edges between blocks outlives changes to statements. */
  readonly reads: 'edges' | 'statements';
  compute(analyses: Analyses): Result;
}

const CFG: Analysis<Cfg> = { reads: 'edges', compute: ({ fn }) => new Cfg(fn.blocks) };
const DOMINATORS: Analysis<Dominators> = { reads: 'edges', compute: ({ cfg }) => new Dominators(cfg) };
const LOOPS: Analysis<Loops> = { reads: 'edges', compute: ({ cfg, dominators }) => new Loops(cfg, dominators) };
const DEFINITIONS: Analysis<Definitions> = { reads: 'statements', compute: ({ fn }) => new Definitions(fn) };
const USES: Analysis<Uses> = { reads: 'statements', compute: ({ fn }) => new Uses(fn) };
const FORMULAS: Analysis<Formulas> = { reads: 'statements', compute: (analyses) => new Formulas(analyses) };
const ALIAS: Analysis<Alias> = {
  reads: 'statements',
  compute: (analyses) => new CallAwareAlias(new Origins(analyses, analyses.surroundings), analyses),
};

/** What the analyses of a function may ask about the rest of its module. */
export interface Surroundings {
  globalOf(variable: Variable): Global | undefined;
  /** Whether no code, here or elsewhere, takes the address of a global. */
  isUnaddressed(variable: Variable): boolean;
  /** The analyses of the latest version of a function that the module defines. */
  analysesOf(name: string): Analyses | undefined;
}

const NO_SURROUNDINGS: Surroundings = {
  globalOf: () => undefined,
  isUnaddressed: () => false,
  analysesOf: () => undefined,
};

/** The analyses of one function, each computed on first use. */
export class Analyses {
  private readonly results = new Map<Analysis<unknown>, unknown>();
  private knownCallees: Callees | undefined;

  constructor(
    readonly fn: IrFunction,
    readonly abi: Abi,
    /** Finds the other functions of the module. Without it, every call is one of an unknown function. */
    private readonly functionNamed: FunctionFinder = () => undefined,
    /** @internal */
    readonly surroundings = NO_SURROUNDINGS,
  ) {}

  get<Result>(analysis: Analysis<Result>): Result {
    let result = this.results.get(analysis) as Result | undefined;
    if (result === undefined) {
      result = analysis.compute(this);
      this.results.set(analysis, result);
    }
    return result;
  }

  /** The analyses of a later version of the function, keeping those that still hold. */
  after(fn: IrFunction): Analyses {
    if (fn === this.fn) return this;
    const next = new Analyses(fn, this.abi, this.functionNamed, this.surroundings);
    if (this.results.has(CFG) && sameEdges(this.fn, fn)) {
      for (const [analysis, result] of this.results) if (analysis.reads === 'edges') next.results.set(analysis, result);
    }
    return next;
  }

  /**
   * The analyses of the same function, all worked out afresh from another answer to one of them.
   * @internal
   */
  supposing<Result>(analysis: Analysis<Result>, compute: Analysis<Result>['compute']): Analyses {
    const other = this.after({ ...this.fn });
    other.results.set(analysis, compute(other));
    return other;
  }

  get cfg(): Cfg {
    return this.get(CFG);
  }

  get dominators(): Dominators {
    return this.get(DOMINATORS);
  }

  get loops(): Loops {
    return this.get(LOOPS);
  }

  get definitions(): Definitions {
    return this.get(DEFINITIONS);
  }

  get uses(): Uses {
    return this.get(USES);
  }

  /** @internal */
  get formulas(): Formulas {
    return this.get(FORMULAS);
  }

  /** @internal */
  get constantMemory(): ConstantMemory {
    return new ConstantMemory(this.abi, this.surroundings.globalOf);
  }

  get callees(): Callees {
    this.knownCallees ??= new Callees(this.functionNamed, this.surroundings.analysesOf);
    return this.knownCallees;
  }

  /** Spells values and statements as the source would, for remarks. */
  get source(): SourceText {
    return new SourceText(this.definitions, this.abi);
  }

  get alias(): Alias {
    return this.get(ALIAS);
  }
}

function sameEdges(a: IrFunction, b: IrFunction): boolean {
  if (a.blocks.length !== b.blocks.length) return false;
  return a.blocks.every(({ terminator }, id) => {
    const other = b.blocks[id].terminator;
    if (terminator === other) return true;
    const before = successorsOf(terminator);
    const after = successorsOf(other);
    return before.length === after.length && before.every((to, at) => to === after[at]);
  });
}
