/** The pass manager. Each pass goes over the whole module, callees first, before the next one starts. */

import type { Surroundings } from '../analysis/analyses.ts';
import { Analyses } from '../analysis/analyses.ts';
import { callGraphOf } from '../analysis/call-graph.ts';
import type { FunctionFinder } from '../analysis/callees.ts';
import { isUnaddressed } from '../analysis/private-globals.ts';
import { OptcError } from '../ir/errors.ts';
import type { FunctionDeclaration, Global, Initializer, IrFunction, Module } from '../ir/module.ts';
import { type Variable, variable } from '../ir/operands.ts';
import { mapSame } from '../ir/substitution.ts';
import type { Type } from '../ir/types.ts';
import { verify } from '../ir/verify.ts';
import { forEachInstruction } from '../ir/walk.ts';
import type { ModuleContext, Pass, PassContext } from '../passes/pass.ts';
import { type Message, type Remark, type Site, type Subject, siteOf } from '../passes/remarks.ts';
import type { Target } from '../target/target.ts';
import { now } from './clock.ts';
import type { Journal } from './journal.ts';
import { formatPipeline, type PassPipeline, type PassStep } from './pipeline.ts';
import type { PipelineOptions } from './plan.ts';
import { isBuiltIn } from './registry.ts';
import { untouchableFunctions } from './untouchable.ts';

export interface ManagerOptions {
  /** Leaves all other functions as they are. */
  readonly functions?: readonly string[];
  readonly verifyEach?: boolean;
  readonly beforePass?: (event: PassStart) => void;
  readonly afterPass?: (event: PassEvent) => void;
}

export interface PassStart {
  readonly pass: Pass;
  /** The pass with its options, as a pipeline string. */
  readonly step: string;
  /** Counts the passes run so far, from 1. */
  readonly number: number;
  readonly before: Module;
}

export interface PassEvent extends PassStart {
  /** Shares every function that did not change with `before`, and is `before` itself when none did. */
  readonly after: Module;
  readonly remarks: readonly Remark[];
}

/** A bug in a pass: it threw, or left a function malformed. Running `step` on `input` shows it again. */
export class PassError extends OptcError {
  override name = 'PassError';

  constructor(
    readonly pass: string,
    readonly functionName: string | undefined,
    readonly step: string,
    readonly input: Module,
    cause: unknown,
  ) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    super(`pass '${pass}' failed${functionName === undefined ? '' : ` on function '${functionName}'`}: ${reason}`, {
      cause,
    });
  }
}

export class PassManager {
  readonly timings = new Map<string, number>();
  private passesRun = 0;
  private calleesFirst: readonly string[] = [];
  /** The functions that no pass may change, each with the reason. */
  private untouchable = new Map<string, string>();
  /** The latest version of each function, with the analyses that still hold for it. */
  private latest = new Map<string, Analyses>();
  private globals = new Map<Variable, Global>();
  private declarations = new Map<string, FunctionDeclaration>();
  private takenNames: Set<string> | undefined;

  constructor(
    public module: Module,
    private readonly target: Target,
    private readonly journal: Journal,
    private readonly options: ManagerOptions & Pick<PipelineOptions, 'extraRules'>,
  ) {
    this.adopt(module);
  }

  /** Runs on the selected functions, or else on all. Returns those that changed. */
  run(pipeline: PassPipeline, selected?: ReadonlySet<string>): Set<string> {
    const changed = new Set<string>();
    for (const step of pipeline) {
      let unsettled = selected;
      for (let round = 0; round < (step.kind === 'repeat' ? step.max : 1) && unsettled?.size !== 0; round++) {
        unsettled = step.kind === 'repeat' ? this.run(step.steps, unsettled) : this.runPass(step, unsettled);
        for (const name of unsettled) changed.add(name);
      }
    }
    return changed;
  }

  private runPass(step: PassStep, selected: ReadonlySet<string> | undefined): Set<string> {
    const { journal, options } = this;
    const { pass } = step;
    const start: PassStart = { pass, step: formatPipeline([step]), number: ++this.passesRun, before: this.module };
    const firstRemark = journal.remarks.length;
    options.beforePass?.(start);
    const startTime = now();

    const defaults = Object.entries(pass.options ?? {}).map(([key, { defaultValue }]) => [key, defaultValue]);
    const values = { ...Object.fromEntries(defaults), ...step.options };
    const changed = new Set<string>();
    for (const name of this.calleesFirst) {
      if (selected?.has(name) === false) continue;
      const context = this.contextFor(pass.name, values, this.latest.get(name) as Analyses);
      const obstacle = this.untouchable.get(name);
      if (obstacle) context.remarks.missed(context.analyses.fn.location, obstacle);
      else if (this.guard(start, name, () => this.runOnFunction(pass, context))) changed.add(name);
    }
    if (changed.size > 0) this.gather();
    if (pass.finish && !options.functions)
      for (const name of this.guard(start, undefined, () => this.finish(pass, values))) changed.add(name);

    this.timings.set(pass.name, (this.timings.get(pass.name) ?? 0) + now() - startTime);
    if (options.verifyEach) this.verify(start);
    options.afterPass?.({ ...start, after: this.module, remarks: journal.remarks.slice(firstRemark) });
    return changed;
  }

  /** Returns whether the pass changed it. */
  private runOnFunction(pass: Pass, context: PassContext): boolean {
    const { analyses } = context;
    if (!isBuiltIn(pass)) freeze(analyses.fn);
    const result = pass.run(analyses.fn, context);
    if (result === analyses.fn) return false;
    if (result?.name !== analyses.fn.name) throw new Error('it did not return the function');
    this.latest.set(result.name, analyses.after(result));
    return true;
  }

  /** Returns the functions that the pass changed or added. */
  private finish(pass: Pass, options: PassContext['options']): string[] {
    const { latest } = this;
    const context: ModuleContext = {
      target: this.target,
      options,
      callGraph: callGraphOf(this.module),
      ...this.voice(pass.name, (symbol: string) => {
        if (typeof symbol !== 'string')
          throw new Error('in a module pass, the subject of a remark is the name of a function or a global');
        const analyses = latest.get(symbol);
        return [symbol, analyses ? siteOf(undefined, analyses) : { location: undefined }];
      }),
      analysesOf: (fn) => this.analysesOf(fn),
      mayChange: ({ name }) => !this.untouchable.has(name),
    };
    const module = pass.finish?.(this.module, context) ?? this.module;
    if (module !== this.module) this.adopt(module);
    return module.functions.filter((fn) => fn !== latest.get(fn.name)?.fn).map(({ name }) => name);
  }

  private contextFor(pass: string, options: PassContext['options'], analyses: Analyses): PassContext {
    const { remarks, permit, count } = this.voice(pass, (subject: Subject) => [
      analyses.fn.name,
      siteOf(subject, analyses),
    ]);
    return {
      target: this.target,
      options,
      analyses,
      module: this.module,
      extraRules: this.options.extraRules,
      remarks,
      permit,
      count,
      functionNamed: (callee) => this.latest.get(callee)?.fn,
      globalOf: (global) => this.globals.get(global),
      addConstant: (stem, type, initializer) => this.addConstant(stem, type, initializer),
    };
  }

  /** How a pass reports. `locate` gives the function and the site of what it speaks about. */
  private voice<About>(pass: string, locate: (about: About) => [string, Site]) {
    const { journal } = this;
    const say = (kind: Remark['kind'], about: About, message: Message, counter?: string): void => {
      if (journal.keepsRemarks) journal.remark(kind, pass, ...locate(about), message, counter);
    };
    return {
      remarks: {
        wanted: journal.keepsRemarks,
        missed: (about: About, why: Message) => say('missed', about, why),
        note: (about: About, message: Message) => say('note', about, message),
      },
      permit: (counter: string, about: About, what: Message): boolean => {
        const permitted = journal.permit(pass, counter);
        if (permitted) say('applied', about, what, counter);
        return permitted;
      },
      count: (counter: string, amount: number) => journal.count(pass, counter, amount),
    };
  }

  private addConstant(stem: string, type: Type, initializer: Initializer): Variable {
    const { abi, globals, declarations, functions } = this.module;
    this.takenNames ??= new Set(
      [...globals.map(({ variable }) => variable), ...declarations, ...functions].map(({ name }) => name),
    );
    let suffix = this.globals.size;
    while (this.takenNames.has(`${stem}.${suffix}`)) suffix++;
    const constant = { ...variable(`${stem}.${suffix}`, type, 'global', abi), constant: true };
    this.takenNames.add(constant.name);
    this.globals.set(constant, {
      variable: constant,
      linkage: 'internal',
      defined: true,
      threadLocal: false,
      initializer,
      attributes: [],
    });
    return constant;
  }

  /** Puts the changed functions and the added constants into the module. */
  private gather(): void {
    const { module } = this;
    const functions = mapSame(module.functions, ({ name }) => this.latest.get(name)?.fn as IrFunction);
    const globals = this.globals.size > module.globals.length ? [...this.globals.values()] : module.globals;
    this.module = { ...module, globals, functions };
  }

  private readonly functionNamed: FunctionFinder = (name) => this.latest.get(name)?.fn ?? this.declarations.get(name);

  private readonly surroundings: Surroundings = {
    globalOf: (global) => this.globals.get(global),
    isUnaddressed: (global) => !global.constant && isUnaddressed(global, this.module),
    analysesOf: (name) => this.latest.get(name),
  };

  private analysesOf(fn: IrFunction): Analyses {
    return (
      this.latest.get(fn.name)?.after(fn) ?? new Analyses(fn, this.module.abi, this.functionNamed, this.surroundings)
    );
  }

  private adopt(module: Module): void {
    this.module = module;
    this.latest = new Map(module.functions.map((fn) => [fn.name, this.analysesOf(fn)]));
    this.globals = new Map(module.globals.map((global) => [global.variable, global]));
    this.declarations = new Map(module.declarations.map((declaration) => [declaration.name, declaration]));
    this.takenNames = undefined;
    this.calleesFirst = callGraphOf(module).calleesFirst();
    this.untouchable = untouchableFunctions(module);
  }

  private verify(start: PassStart): void {
    const { before } = start;
    const { functions, globals, declarations } = this.module;
    const lostNames =
      functions.length < before.functions.length || globals !== before.globals || declarations !== before.declarations;
    const untouched = new Set(lostNames ? [] : before.functions);
    const [violation] = this.guard(start, undefined, () =>
      verify(
        this.module,
        functions.filter((fn) => !untouched.has(fn)),
      ),
    );
    if (violation) throw new PassError(start.pass.name, violation.function, start.step, before, violation.message);
  }

  private guard<T>({ pass, step, before }: PassStart, functionName: string | undefined, work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof OptcError) throw error;
      throw new PassError(pass.name, functionName, step, before, error);
    }
  }
}

/** A change in place would slip past the analyses, the dumps and the checker, so for a user's pass it must throw. */
function freeze(fn: IrFunction): void {
  const freezeWithLists = (node: object): void => {
    for (const value of Object.values(Object.freeze(node))) if (Array.isArray(value)) Object.freeze(value);
  };
  freezeWithLists(fn);
  for (const block of fn.blocks) {
    if (Object.isFrozen(block)) continue;
    freezeWithLists(block);
    forEachInstruction(block, freezeWithLists);
  }
}
