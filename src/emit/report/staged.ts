/** The report on functions that are each optimized alone, and perhaps at several stages of another compiler. */
import { cached } from '../../ir/maps.ts';
import type { Module } from '../../ir/module.ts';
import type { ReportVerdict } from './data.ts';
import { HistoryBuilder } from './history.ts';
import { htmlFor } from './html.ts';
import type { ReportedPass } from './index.ts';

export class StagedReport {
  private readonly passes = new Map<string, number>();
  private readonly histories: HistoryBuilder[] = [];

  constructor(private readonly title: string) {}

  /** Returns the function that adds a verdict on the nth of the passes. */
  addRun(
    stage: string,
    { functions: [fn], abi }: Module,
    passes: readonly ReportedPass[],
  ): (number: number, verdict: ReportVerdict) => void {
    const history = new HistoryBuilder(`${fn.name}, ${stage}`, fn, abi);
    this.histories.push(history);
    const places = passes.map(({ step }, at) => cached(this.passes, `${at} ${step}, ${stage}`, () => this.passes.size));
    for (const [at, { after, remarks }] of passes.entries()) history.addStep(places[at], after.functions[0], remarks);
    return (number, verdict) => history.addVerdict(places[number - 1], verdict);
  }

  toHtml(): Promise<string> {
    const passes = Array.from(this.passes.keys(), (key) => key.replace(/^\d+ /, ''));
    return htmlFor({ title: this.title, passes, functions: this.histories.map((history) => history.build()) });
  }
}
