/** `optc rules` */
import { type Command, InvalidArgumentError } from 'commander';
import { findCriticalPairs } from '../../check/rules/critical-pairs.ts';
import { checkRule, type RuleReport } from '../../check/rules/index.ts';
import { openSolver } from '../../check/smt/solver.ts';
import { didYouMean, UsageError } from '../../ir/errors.ts';
import { MAX_INT_BITS } from '../../ir/types.ts';
import { type Rule, readRules } from '../../passes/forwprop/rules/rule.ts';
import { RULE_GROUPS } from '../../passes/forwprop/rules/table.ts';
import { writeMessage, writeOutput } from '../files.ts';
import { EXIT } from './failure.ts';
import { positiveInteger } from './flags.ts';
import { Progress } from './progress.ts';
import { alignColumns, joinLines } from './tables.ts';

interface RulesFlags {
  readonly check?: boolean;
  readonly widths: readonly number[];
  readonly timeLimit: number;
}

const EXHAUSTIVE_BITS = 4;

export function define(command: Command): void {
  command
    .argument('[name...]', 'only these rules or groups')
    .option('--check', 'prove the rules sound and terminating, and list the critical pairs that do not join')
    .option('--widths <bits,...|none>', 'the widths to prove by SMT', parseWidths, [8, 32])
    .option('--time-limit <ms>', 'for one rule at one width', positiveInteger, 1000)
    .addHelpText('after', '\nExample:\n  optc rules --check shifts --widths=8,16,32,64')
    .action(async (names: readonly string[], flags: RulesFlags) => {
      const rules = readRules(RULE_GROUPS);
      const chosen = choose(rules, names);
      if (flags.check) await checkRules(rules, chosen, flags);
      else listRules(chosen);
    });
}

function parseWidths(text: string): number[] {
  const widths = text === 'none' ? [] : text.split(',').map(positiveInteger);
  if (widths.some((bits) => bits > MAX_INT_BITS))
    throw new InvalidArgumentError(`No type has over ${MAX_INT_BITS} bits.`);
  return [...new Set(widths)].sort((a, b) => a - b);
}

function choose(rules: readonly Rule[], names: readonly string[]): readonly Rule[] {
  const known = rules.flatMap(({ name, group }) => [name, group]);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new UsageError(`there is no rule or group '${unknown}'${didYouMean(unknown, known)}`);
  return names.length === 0 ? rules : rules.filter(({ name, group }) => names.includes(name) || names.includes(group));
}

function listRules(chosen: readonly Rule[]): void {
  for (const group of RULE_GROUPS) {
    const rows = group.rules
      .filter(([name]) => chosen.some((rule) => rule.name === name))
      .map(([name, text, condition]) => [name, text, condition ? `if ${condition}` : '']);
    if (rows.length > 0) writeOutput(`${group.name}: ${group.summary}\n${joinLines(alignColumns(rows), '    ')}`);
  }
}

async function checkRules(
  rules: readonly Rule[],
  chosen: readonly Rule[],
  { widths, timeLimit }: RulesFlags,
): Promise<void> {
  const solver = widths.length > 0 ? openSolver() : undefined;
  if (widths.length > 0 && !solver)
    writeMessage('optc: z3-solver is not installed, so only small widths are checked\n');
  const progress = new Progress();
  const reports: RuleReport[] = [];
  try {
    for (const rule of chosen) {
      progress.show(`checking ${rule.name} (${reports.length + 1} of ${chosen.length})`);
      reports.push(await checkRule(rule, { exhaustiveBits: EXHAUSTIVE_BITS, widths, solver, timeLimit }));
    }
  } finally {
    solver?.close();
    progress.clear();
  }
  writeOutput(joinLines(alignColumns(chosen.map(({ name }, at) => [name, describeReport(reports[at])]))));
  const faulty = reports.filter(({ fault }) => fault).length;
  if (faulty > 0) {
    writeOutput(`\n${faulty} of ${chosen.length} rules are wrong.\n`);
    process.exitCode = EXIT.failure;
    return;
  }
  const undecided = reports.filter(({ undecided }) => undecided.length > 0).length;
  const pairs = findCriticalPairs(rules, chosen);
  for (const { outer, inner, peak, types, joiningRule } of pairs)
    writeOutput(`\n${outer.name} and ${inner.name} part at ${peak}, with ${types}\n    to join them: ${joiningRule}\n`);
  writeOutput(
    `\nsound at the widths given, and descending: ${chosen.length} of ${chosen.length}\n` +
      `undecided at some width: ${undecided}\npairs of rules that do not join: ${pairs.length}\n`,
  );
}

function describeReport({ fault, exhausted, proved, undecided }: RuleReport): string {
  if (fault) return `WRONG: ${fault}`;
  const parts = [`every value at ${exhausted.join()} bits`];
  if (proved.length > 0) parts.push(`SMT at ${proved.join()}`);
  if (undecided.length > 0) parts.push(`undecided at ${undecided.join()}`);
  return parts.join('; ');
}
