/** A run of a pipeline as one HTML file that needs nothing else. */
import { describeUnsupported, type Module } from '../../ir/module.ts';
import type { Remark } from '../../passes/remarks.ts';
import type { ReportVerdict } from './data.ts';
import { HistoryBuilder } from './history.ts';
import { htmlFor } from './html.ts';
import { Places, type SourceReader } from './places.ts';

export type { ReportVerdict };

/** What the report needs of the event that the pass manager gives `afterPass`. */
export interface ReportedPass {
  readonly step: string;
  readonly after: Module;
  readonly remarks: readonly Remark[];
}

/**
 * Follows a pipeline and writes its report.
 *
 *   const report = new Report('a.ir', module);
 *   optimize(module, { level: 2, remarks: true, afterPass: (event) => report.addPass(event) });
 *   const html = await report.toHtml();
 */
export class Report {
  private readonly passes: string[] = [];
  private readonly places = new Places();
  private readonly histories = new Map<string, HistoryBuilder>();

  constructor(
    private readonly title: string,
    { functions, declarations, abi }: Module,
  ) {
    for (const fn of functions) this.histories.set(fn.name, new HistoryBuilder(fn.name, fn, abi, this.places));
    for (const { name, unsupported } of declarations) {
      if (!unsupported) continue;
      const history = new HistoryBuilder(name, undefined, abi, this.places);
      this.histories.set(name, history.leaveOut(describeUnsupported(unsupported), unsupported.location));
    }
  }

  addPass({ step, after, remarks }: ReportedPass): void {
    const pass = this.passes.push(step) - 1;
    const functions = new Map(after.functions.map((fn) => [fn.name, fn]));
    for (const name of functions.keys()) {
      if (!this.histories.has(name))
        this.histories.set(name, new HistoryBuilder(name, undefined, after.abi, this.places));
    }
    const said = new Map<string, Remark[]>();
    for (const remark of remarks) if (!said.get(remark.function)?.push(remark)) said.set(remark.function, [remark]);
    for (const [name, history] of this.histories) history.addStep(pass, functions.get(name), said.get(name) ?? []);
  }

  /** Says how the change that a pass made to a function was checked. Passes count from 1, as in their events. */
  addVerdict(passNumber: number, functionName: string, verdict: ReportVerdict): void {
    this.histories.get(functionName)?.addVerdict(passNumber - 1, verdict);
  }

  /** The page shows each source file whose text `readSource` gives. */
  toHtml(readSource?: SourceReader): Promise<string> {
    const { title, passes, places } = this;
    return htmlFor({ title, passes, places, histories: this.histories.values() }, readSource);
  }
}
