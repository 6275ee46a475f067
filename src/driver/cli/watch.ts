import { type Module, startOf } from '../../ir/module.ts';
import type { Pass } from '../../passes/pass.ts';
import { sourceReader, writeMessage, writeText } from '../files.ts';
import { type OptimizeResult, optimize } from '../optimize.ts';
import type { PassEvent } from '../pass-manager.ts';
import { Registry } from '../registry.ts';
import type { LoadedOptions, WatchFlags } from './flags.ts';
import type { Log } from './input.ts';
import { Progress } from './progress.ts';
import { asksForRemarks, remarkPrinter } from './remark-flags.ts';
import { formatStatistics } from './remark-text.ts';

/** Runs the pipeline with the dumps, remarks and reports that the flags ask for. */
export async function optimizeAndWatch(
  file: string,
  module: Module,
  flags: WatchFlags,
  options: LoadedOptions,
  log: Log = writeMessage,
): Promise<OptimizeResult> {
  const printRemarks = remarkPrinter(flags, options);
  const watchers: ((event: PassEvent) => void)[] = [];
  const dumps = Boolean(flags.dump || flags.dumpDir || flags.diff);
  if (dumps) watchers.push((await import('./dumps.ts')).dumper(file, flags, new Registry(options.extraPasses), log));
  const report = flags.html ? new (await import('../../emit/report/index.ts')).Report(file, module) : undefined;
  if (report) watchers.push((event) => report.addPass(event));
  const events: PassEvent[] = [];
  if (flags.validate) watchers.push((event) => events.push(event));

  const ran = new Set<Pass>();
  const progress = new Progress();
  let result: OptimizeResult;
  try {
    result = optimize(module, {
      ...options,
      remarks: Boolean(options.remarks || asksForRemarks(flags) || report) || dumps,
      beforePass: ({ pass, number }) => progress.show(`${file}: pass ${number}, ${pass.name}`),
      afterPass(event) {
        progress.clear();
        ran.add(event.pass);
        for (const watcher of watchers) watcher(event);
      },
    });
  } finally {
    progress.clear();
  }
  for (const name of flags.dump ?? [])
    if (name !== 'all' && !ran.has(new Registry(options.extraPasses).find(name)))
      log(`optc: warning: '${name}' is not in the pipeline, so there is no dump of it\n`);
  const refusal =
    flags.validate && (await (await import('./verdict-text.ts')).validateAndLog(events, flags, log, report));
  if (flags.html && report) writeText(flags.html, await report.toHtml(sourceReader(file)));
  if (asksForRemarks(flags))
    log(printRemarks(result.remarks, new Map(module.functions.map((fn) => [fn.name, startOf(fn)]))));
  if (flags.stats) log(formatStatistics(result.stats, flags.stats));
  if (refusal) throw refusal;
  return result;
}
