import type { Span } from '../../analysis/unchanging.ts';
import { spansOverlap } from '../../analysis/unchanging.ts';
import { addTo } from '../../ir/maps.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Variable } from '../../ir/operands.ts';

/** A static with more written parts counts as written throughout. */
const MAX_WRITTEN_PARTS = 64;

interface Assumed {
  readonly written: Span[];
  /** The parts that each function has been told hold their initial value. */
  readonly reliances: Map<IrFunction, Span[]>;
}

/** The parts of statics that are still taken to hold their initial value. */
export class Assumptions {
  /** Why each of the other candidates is no constant. */
  readonly reasons = new Map<Variable, string>();
  private readonly assumed: Map<Variable, Assumed>;

  /** `onMisled` is told of each function that has relied on a part which turns out to change. */
  constructor(
    candidates: readonly Variable[],
    private readonly onMisled: (fn: IrFunction) => void,
  ) {
    this.assumed = new Map(candidates.map((variable) => [variable, { written: [], reliances: new Map() }]));
  }

  /** The statics of which no part changes. */
  get intact(): Set<Variable> {
    return new Set([...this.assumed].filter(([, { written }]) => written.length === 0).map(([variable]) => variable));
  }

  rely(fn: IrFunction, variable: Variable, part: Span): boolean {
    const assumed = this.assumed.get(variable);
    if (!assumed || assumed.written.some((span) => spansOverlap(span, part))) return false;
    addTo(assumed.reliances, fn, part);
    return true;
  }

  /** Without a part, all of the variable may change. */
  retract(variable: Variable, reason: string, part?: Span): void {
    const assumed = this.assumed.get(variable);
    if (!assumed || assumed.written.some((span) => span.bitOffset === part?.bitOffset && span.bitSize === part.bitSize))
      return;
    if (!this.reasons.has(variable)) this.reasons.set(variable, reason);
    const written =
      assumed.written.length < MAX_WRITTEN_PARTS && part?.bitSize !== variable.type.size * 8 ? part : undefined;
    if (written) assumed.written.push(written);
    else this.assumed.delete(variable);
    for (const [fn, parts] of assumed.reliances) {
      if (written && !parts.some((span) => spansOverlap(span, written))) continue;
      assumed.reliances.delete(fn);
      this.onMisled(fn);
    }
  }
}
