/** Verdicts as the command shows them. */
import { EquivalenceError } from '../../check/equivalence.ts';
import { formatVerdict, summarizeVerdicts, type Verdict } from '../../check/verdicts.ts';
import type { Report } from '../../emit/report/index.ts';
import type { PassEvent } from '../pass-manager.ts';
import { type ValidateOptions, validatePasses } from '../validate.ts';
import type { CheckFlags } from './flags.ts';
import type { Log } from './input.ts';

export function checkingFrom({ inputs, smt, smtTime, loopBound }: CheckFlags): ValidateOptions {
  return { inputs, smt, timeLimit: smtTime, loopBound };
}

/** `--validate`. Returns the error to end with, once the reports that show it are written. */
export async function validateAndLog(
  events: readonly PassEvent[],
  flags: CheckFlags,
  log: Log,
  report: Report | undefined,
): Promise<EquivalenceError | undefined> {
  const verdicts: Verdict[] = [];
  let refusal: EquivalenceError | undefined;
  for await (const { event, name, verdict } of validatePasses(events, checkingFrom(flags))) {
    const text = formatVerdict(verdict);
    verdicts.push(verdict);
    log(`pass ${event.number}, ${event.pass.name}, on ${name}: ${text}\n`);
    report?.addVerdict(event.number, name, { kind: verdict.kind, text });
    if (verdict.kind === 'refuted')
      refusal ??= new EquivalenceError(`pass ${event.number}, '${event.step}', is refuted on '${name}'`);
  }
  log(`validated: ${summarizeVerdicts(verdicts)}\n`);
  return refusal;
}
