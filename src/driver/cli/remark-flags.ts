/** What `--remarks`, `--explain` and their filters print. */
import type { Location } from '../../ir/errors.ts';
import type { Remark } from '../../passes/remarks.ts';
import type { PipelineOptions } from '../plan.ts';
import { isBuiltIn, Registry } from '../registry.ts';
import { formatExplanation, isHeadline } from './explain.ts';
import type { WatchFlags } from './flags.ts';
import { formatRemarks } from './remark-text.ts';

/** `optc cc` remarks under this name on the way through GCC. */
export const CC_NAME = 'cc';

export function asksForRemarks({ remarks, explain, remarksPass, remarksKind }: WatchFlags): boolean {
  return Boolean(remarks || explain || remarksPass || remarksKind);
}

/** `starts` says where each function lies. */
export type RemarkPrinter = (remarks: readonly Remark[], starts: ReadonlyMap<string, Location | undefined>) => string;

/** Refuses a mistyped pass at once. A filter alone stands for `--remarks`, and a pass that it names is never summed up. */
export function remarkPrinter(flags: WatchFlags, { extraPasses }: PipelineOptions): RemarkPrinter {
  if (!asksForRemarks(flags)) return () => '';
  const registry = new Registry(extraPasses);
  const passes = flags.remarksPass?.map((name) => (name === CC_NAME ? name : registry.find(name).name));
  const builtIn = new Set(registry.passes.filter(isBuiltIn).map(({ name }) => name));
  const format = flags.remarks ?? (flags.explain ? undefined : 'text');
  return (all, starts) => {
    const remarks = all.filter(
      ({ pass, kind }) => passes?.includes(pass) !== false && flags.remarksKind?.includes(kind) !== false,
    );
    const isShown = (remark: Remark): boolean => passes !== undefined || isHeadline(remark, builtIn);
    return (
      (format ? formatRemarks(remarks, format) : '') +
      (flags.explain ? formatExplanation(remarks, starts, isShown) : '')
    );
  };
}
