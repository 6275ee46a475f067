import type { Analyses } from '../analysis/analyses.ts';
import type { CallGraph } from '../analysis/call-graph.ts';
import type { Global, Initializer, IrFunction, Module } from '../ir/module.ts';
import type { Variable } from '../ir/operands.ts';
import type { Type } from '../ir/types.ts';
import type { Target } from '../target/target.ts';
import type { RuleGroup } from './forwprop/rules/rule.ts';
import type { Options, OptionValues } from './options.ts';
import type { Message, Remarks, Subject } from './remarks.ts';

export interface PassContext<Declared extends Options = Options> {
  readonly target: Target;
  readonly options: OptionValues<Declared>;
  /** The analyses of the function as the pass received it. `analyses.after(changed)` gives those of a later version. */
  readonly analyses: Analyses;
  /** The module as it stood when the pass began. */
  readonly module: Module;
  readonly remarks: Remarks;
  /** @internal */
  readonly extraRules?: readonly RuleGroup[];
  /**
   * Asks to make one transformation, which the pass must then make, or skip when the answer is no. This is where it
   * is counted for `--stats`, reported for `--remarks`, and numbered for `optc bisect`.
   */
  permit(counter: string, subject: Subject, what: Message): boolean;
  /** Adds to a further statistic. */
  count(counter: string, amount: number): void;
  /** The latest version of a function that the module defines. Callees go through a pass before their callers. */
  functionNamed(name: string): IrFunction | undefined;
  globalOf(variable: Variable): Global | undefined;
  /** Adds a constant that only this module sees, named after `stem`. */
  addConstant(stem: string, type: Type, initializer: Initializer): Variable;
}

/** What a pass is given for its work on the module as a whole. A `symbol` is the name of a function or a global. */
export interface ModuleContext<Declared extends Options = Options>
  extends Pick<PassContext<Declared>, 'target' | 'options' | 'count'> {
  readonly callGraph: CallGraph;
  /** As `PassContext.permit`. */
  permit(counter: string, symbol: string, what: Message): boolean;
  readonly remarks: { missed(symbol: string, why: Message): void; note(symbol: string, message: Message): void };
  analysesOf(fn: IrFunction): Analyses;
  /** False for a function whose body no pass may change, such as one that calls `setjmp`. */
  mayChange(fn: IrFunction): boolean;
}

export interface Pass<Declared extends Options = Options> {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  readonly options?: Declared;
  /** Returns `fn` itself when it changes nothing. */
  run(fn: IrFunction, context: PassContext<Declared>): IrFunction;
  /** Runs once every function is done, unless only some were chosen. Returns `module` itself when it changes nothing. */
  finish?(module: Module, context: ModuleContext<Declared>): Module;
}

/** A pass that takes the whole module at once, and so can add, remove and change any function or global. */
export interface ModulePass<Declared extends Options = Options> extends Omit<Pass<Declared>, 'run' | 'finish'> {
  /** Returns `module` itself when it changes nothing. */
  run(module: Module, context: ModuleContext<Declared>): Module;
}

/** Gives `run` the types of the declared options. */
export function definePass<Declared extends Options = Record<never, never>>(pass: Pass<Declared>): Pass {
  return pass as Pass;
}

export function defineModulePass<Declared extends Options = Record<never, never>>(pass: ModulePass<Declared>): Pass {
  return definePass({ ...pass, run: (fn) => fn, finish: (module, context) => pass.run(module, context) });
}
