/** The report on functions that are each optimized alone, inside another compiler. */
import { DEFAULT_ABI } from '../../ir/abi.ts';
import type { Location } from '../../ir/errors.ts';
import { cached } from '../../ir/maps.ts';
import type { Module } from '../../ir/module.ts';
import type { ReportVerdict } from './data.ts';
import { HistoryBuilder } from './history.ts';
import { htmlFor } from './html.ts';
import type { ReportedPass } from './index.ts';
import { Places, type SourceReader } from './places.ts';

export class StagedReport {
  private readonly passes = new Map<string, number>();
  private readonly sources = new Places();
  private readonly histories: HistoryBuilder[] = [];

  constructor(private readonly title: string) {}

  /** Returns the function that adds a verdict on the nth of the passes. */
  addRun(
    { functions: [fn], abi }: Module,
    passes: readonly ReportedPass[],
  ): (number: number, verdict: ReportVerdict) => void {
    const history = new HistoryBuilder(fn.name, fn, abi, this.sources);
    this.histories.push(history);
    const places = passes.map(({ step }, at) => cached(this.passes, `${at} ${step}`, () => this.passes.size));
    for (const [at, { after, remarks }] of passes.entries()) history.addStep(places[at], after.functions[0], remarks);
    return (number, verdict) => history.addVerdict(places[number - 1], verdict);
  }

  addUnsupported(name: string, reason: string, location: Location | undefined): void {
    this.histories.push(new HistoryBuilder(name, undefined, DEFAULT_ABI, this.sources).leaveOut(reason, location));
  }

  toHtml(readSource: SourceReader): Promise<string> {
    const passes = Array.from(this.passes.keys(), (key) => key.replace(/^\d+ /, ''));
    return htmlFor({ title: this.title, passes, histories: this.histories, places: this.sources }, readSource);
  }
}
