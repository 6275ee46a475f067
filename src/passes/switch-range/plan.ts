/** The simplest terminator that does what a switch does on the values that its operand can have. */
import type { BlockId, Case, Switch } from '../../ir/statements.ts';
import { runsOf } from '../transforms/switch-runs.ts';
import type { Selector } from './selector.ts';

export type SwitchPlan =
  | { readonly kind: 'jump'; readonly to: BlockId }
  | { readonly kind: 'test'; readonly run: Case; readonly otherwise: BlockId }
  | { readonly kind: 'switch'; readonly cases: readonly Case[]; readonly otherwise: BlockId };

/** Undefined when the switch is as simple as can be, or no defined run gets to it. */
export function planSwitch(terminator: Switch, selector: Selector): SwitchPlan | undefined {
  const runs = runsOf({ cases: selector.cases, otherwise: terminator.otherwise }, selector.range);
  if (runs.length === 0) return undefined;
  if (runs.length === 1) return { kind: 'jump', to: runs[0].to };
  if (runs.length === 3 && runs[0].to === runs[2].to) return test(runs[1], runs[0], terminator);
  if (runs.length === 2) {
    const [first, second] = runs;
    return first.to === terminator.otherwise ? test(second, first, terminator) : test(first, second, terminator);
  }

  const otherwise = runs.some(({ to }) => to === terminator.otherwise) ? terminator.otherwise : commonestTarget(runs);
  const cases = runs.filter(({ to }) => to !== otherwise);
  const same = selector.operand === terminator.operand && otherwise === terminator.otherwise;
  return same && sameCases(cases, terminator.cases) ? undefined : { kind: 'switch', cases, otherwise };
}

function test(run: Case, other: Case, { otherwise, otherwiseProbability }: Switch): SwitchPlan {
  const probability = run.to === otherwise ? otherwiseProbability : run.probability;
  return { kind: 'test', run: { ...run, probability }, otherwise: other.to };
}

/** The block that the most runs go to. Of those that tie, the last one wins. */
function commonestTarget(runs: readonly Case[]): BlockId {
  const counts = new Map<BlockId, number>();
  let best = runs[0].to;
  for (const { to } of runs) {
    const count = (counts.get(to) ?? 0) + 1;
    counts.set(to, count);
    if (count >= (counts.get(best) as number)) best = to;
  }
  return best;
}

function sameCases(a: readonly Case[], b: readonly Case[]): boolean {
  return (
    a.length === b.length &&
    a.every(({ low, high, to }, at) => low === b[at].low && high === b[at].high && to === b[at].to)
  );
}
