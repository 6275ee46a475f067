/** Optimizes the functions of one source file as GCC hands them over, and gathers what the flags ask to see. */
import { createHash } from 'node:crypto';
import { basename, join, resolve } from 'node:path';
import type { CheckOptions, Verdict } from '../../check/verdicts.ts';
import { writeAnswer } from '../../emit/gcc/answer.ts';
import { CannotRebuild } from '../../emit/gcc/original.ts';
import { StagedReport } from '../../emit/report/staged.ts';
import { InputError, type Location, OptcError } from '../../ir/errors.ts';
import { type Module, startOf } from '../../ir/module.ts';
import { read } from '../../ir/text/parse.ts';
import { BlockMap } from '../../ir/text/read/block-map.ts';
import type { RecordsByTag } from '../../ir/text/read/scope.ts';
import { verify } from '../../ir/verify.ts';
import type { Remark } from '../../passes/remarks.ts';
import { saveReproducer } from '../cli/failure.ts';
import type { WatchFlags } from '../cli/flags.ts';
import { asksForRemarks, CC_NAME, type RemarkPrinter, remarkPrinter } from '../cli/remark-flags.ts';
import { formatStatistics, formatTimings } from '../cli/remark-text.ts';
import { makeFolder, sourceReader, writeMessage, writeText } from '../files.ts';
import { runPlan } from '../optimize.ts';
import type { PassEvent } from '../pass-manager.ts';
import { makePlan, type Plan } from '../plan.ts';
import type { HandedFunction, LeftFunction } from './messages.ts';
import type { Stage } from './stage.ts';

export interface CcFlags extends WatchFlags {
  readonly at?: string;
  readonly limit?: number;
  readonly rebuild?: 'all' | 'anew';
}

export const UNCHANGED = 'unchanged';
/** As `UNCHANGED`, and the plugin must define again the records that it has sent so far. */
const UNREAD = 'unread';

export class SourceOptimizer {
  private readonly remarks: Remark[] = [];
  private readonly stats: Record<string, Record<string, number>> = {};
  private readonly timings: Record<string, number> = {};
  private readonly verdicts: Verdict[] = [];
  private readonly report: StagedReport;
  private readonly printRemarks: RemarkPrinter;
  private readonly starts = new Map<string, Location | undefined>();
  private records: RecordsByTag = new BlockMap();
  private plan: Plan | undefined;
  private dumps = '';
  private transformations = 0;
  private solver: CheckOptions['solver'];

  /** `output` is what the command line calls the result. It tells apart two compilations of one source. */
  constructor(
    readonly source: string,
    private readonly output: string | undefined,
    private readonly stage: Stage,
    private readonly flags: CcFlags,
  ) {
    this.report = new StagedReport(source);
    this.printRemarks = remarkPrinter(flags, stage.options);
  }

  async answer(handed: HandedFunction): Promise<string> {
    const { flags } = this;
    const { name, listing } = handed;
    if (flags.function?.includes(name) === false) return this.forgetRecords();
    let module: Module;
    try {
      module = read(listing, {
        file: `${this.source} (as handed over)`,
        records: this.records,
        firstFreeVersion: handed.versionLimit,
      });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.leave(name, undefined, `its listing does not read: ${error.message}`);
      return this.forgetRecords();
    }
    const [fn] = module.functions;
    this.starts.set(name, startOf(fn));
    this.count(CC_NAME, 'functions', 1);
    const changed = await this.optimize(name, module);
    if (changed.functions[0] === fn && !flags.rebuild) return UNCHANGED;
    try {
      const answer = writeAnswer({ ...handed, module }, changed, flags.rebuild === 'anew');
      this.count(CC_NAME, 'rebuilt', 1);
      return answer;
    } catch (error) {
      if (!(error instanceof CannotRebuild)) throw error;
      this.leave(name, fn.location, `optc cannot hand back ${error.message}`);
      return UNCHANGED;
    }
  }

  noteLeft({ name, location, construct }: LeftFunction): string {
    if (this.flags.function?.includes(name) !== false) this.leave(name, location, `optc cannot express ${construct}`);
    return this.forgetRecords();
  }

  /** Everything goes out in one write, so that parallel compilations do not mix their lines. */
  async finish(): Promise<void> {
    const { flags, dumps } = this;
    this.solver?.close();
    if (flags.dumpDir !== undefined) writeText(this.fileIn(flags.dumpDir, flags.diff ? 'diff' : 'ir'), dumps);
    if (flags.html !== undefined)
      writeText(
        flags.html.endsWith('.html') ? flags.html : this.fileIn(flags.html, 'html'),
        await this.report.toHtml(sourceReader(this.source)),
      );
    const { summarizeVerdicts } = flags.validate ? await import('../../check/verdicts.ts') : {};
    writeMessage(
      (flags.dumpDir === undefined ? dumps : '') +
        (summarizeVerdicts ? `${this.source}: validated: ${summarizeVerdicts(this.verdicts)}\n` : '') +
        this.printRemarks(this.remarks, this.starts) +
        (flags.stats ? formatStatistics(this.stats, flags.stats) : '') +
        (flags.time ? formatTimings(this.timings) : ''),
    );
  }

  private async optimize(name: string, module: Module): Promise<Module> {
    const { at, options } = this.stage;
    const { flags } = this;
    const events: PassEvent[] = [];
    const dumps = Boolean(flags.dump || flags.dumpDir || flags.diff);
    this.plan ??= makePlan(options, module.abi);
    const result = runPlan(module, this.plan, {
      ...options,
      functions: undefined,
      remarks: Boolean(asksForRemarks(flags) || flags.html) || dumps,
      transformationLimit: flags.limit === undefined ? undefined : flags.limit - this.transformations,
      afterPass: (event) => events.push(event),
    });
    const isDropped = result.module !== module && !flags.rebuild && !this.stage.isWorthRebuilding(result.stats);
    // GCC would report a malformed function as a fault of its own, so the pipeline runs again to name the pass.
    if (result.module !== module && !isDropped && !options.verifyEach && verify(result.module).length > 0)
      runPlan(module, this.plan, { ...options, functions: undefined, verifyEach: true });
    this.transformations += result.transformations;
    this.remarks.push(...result.remarks);
    for (const [pass, counters] of Object.entries(result.stats))
      for (const [counter, amount] of Object.entries(counters)) this.count(pass, counter, amount);
    for (const [pass, time] of Object.entries(result.timings)) this.timings[pass] = (this.timings[pass] ?? 0) + time;

    if (dumps) {
      const { dumper } = await import('../cli/dumps.ts');
      const log = (text: string): void => {
        this.dumps += text && `;; Function ${module.functions[0].name}, before GCC's ${at}\n${text}`;
      };
      events.forEach(dumper('', { dump: flags.dump, diff: flags.diff }, this.plan.registry, log));
    }
    const isReported = flags.html !== undefined && (result.module !== module || result.remarks.length > 0);
    const addVerdict = isReported ? this.report.addRun(module, events) : undefined;
    if (flags.validate && result.module !== module) await this.validate(events, addVerdict);
    if (!isDropped) return result.module;
    const message = 'the function is not handed back: forwprop only tidied it';
    this.remarks.push({ kind: 'note', pass: CC_NAME, function: name, location: startOf(module.functions[0]), message });
    return module;
  }

  private async validate(
    events: readonly PassEvent[],
    addVerdict: ReturnType<StagedReport['addRun']> | undefined,
  ): Promise<void> {
    const { flags } = this;
    const { validatePasses } = await import('../validate.ts');
    const { formatRefutation } = await import('../../check/equivalence.ts');
    const { formatVerdict } = await import('../../check/verdicts.ts');
    const { checkingFrom } = await import('../cli/verdict-text.ts');
    if (flags.smt !== false) this.solver ??= (await import('../../check/smt/solver.ts')).openSolver();
    for await (const { event, name, verdict } of validatePasses(events, {
      ...checkingFrom(flags),
      solver: this.solver,
    })) {
      const message = formatVerdict(verdict);
      this.verdicts.push(verdict);
      addVerdict?.(event.number, { kind: verdict.kind, text: message });
      if (verdict.kind !== 'refuted') continue;
      const saved = saveReproducer({ kind: 'refutation', step: event.step, input: event.before, message }, flags);
      const refutation = formatRefutation(verdict.refutation);
      throw new OptcError(`pass '${event.step}' is refuted on '${name}':\n${refutation}\n${saved.trimEnd()}`);
    }
  }

  private leave(name: string, location: Location | undefined, why: string): void {
    const message = `the function is left to GCC: ${why}`;
    this.count(CC_NAME, 'left', 1);
    if (!this.remarks.some((said) => said.function === name && said.message === message)) {
      this.remarks.push({ kind: 'missed', pass: CC_NAME, function: name, location, message });
      this.starts.set(name, location);
      this.report.addUnsupported(name, why, location);
    }
  }

  private forgetRecords(): string {
    this.records = new BlockMap();
    return UNREAD;
  }

  private count(pass: string, counter: string, amount: number): void {
    this.stats[pass] ??= {};
    this.stats[pass][counter] = (this.stats[pass][counter] ?? 0) + amount;
  }

  /** Sources of one name in two folders get different files. */
  private fileIn(folder: string, extension: string): string {
    makeFolder(folder);
    const identity = createHash('sha256')
      .update(`${resolve(this.source)}\0${resolve(this.output ?? '')}`)
      .digest('hex');
    return join(folder, `${basename(this.source)}.${identity.slice(0, 8)}.${extension}`);
  }
}
