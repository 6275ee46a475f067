/** `optc rules` */
import { type Command, InvalidArgumentError } from 'commander';
import { findCriticalPairs } from '../../check/rules/critical-pairs.ts';
import { checkRule, type RuleReport } from '../../check/rules/index.ts';
import { openSolver } from '../../check/smt/solver.ts';
import { didYouMean, InputError, UsageError } from '../../ir/errors.ts';
import { MAX_INT_BITS } from '../../ir/types.ts';
import { type Rule, type RuleGroup, readRules } from '../../passes/forwprop/rules/rule.ts';
import { RULE_GROUPS } from '../../passes/forwprop/rules/table.ts';
import { writeMessage, writeOutput } from '../files.ts';
import { EXIT } from './failure.ts';
import { addLoadFlag, optionsFrom, positiveInteger } from './flags.ts';
import { Progress } from './progress.ts';
import { alignColumns, joinLines } from './tables.ts';

interface RulesFlags {
  readonly check?: boolean;
  readonly widths?: readonly number[];
  readonly load?: readonly string[];
  readonly timeLimit: number;
}

const EXHAUSTIVE_BITS = 4;
/** A user's rule meets dozens of the table's, and the list would bury its verdict. */
const PAIRS_FOR_LOADED = 3;

export function define(command: Command): void {
  addLoadFlag(command)
    .argument('[name...]', 'only these rules or groups; with --load, by default the loaded ones')
    .option('--check', 'prove the rules sound and terminating, and list the critical pairs that do not join')
    .option(
      '--widths <bits,...|none>',
      'the widths to prove by SMT (default: 8,32, and with --load 8,16,32,64)',
      parseWidths,
    )
    .option('--time-limit <ms>', 'for one rule at one width', positiveInteger, 1000)
    .addHelpText('after', '\nExample:\n  optc rules --check shifts --widths=8,16,32,64')
    .action(async (names: readonly string[], flags: RulesFlags) => {
      const { extraRules = [] } = await optionsFrom(flags);
      if (flags.load && extraRules.length === 0)
        throw new InputError(`${flags.load.join(', ')} exports no rules; export the result of defineRules`);
      const own = readRules(extraRules);
      const rules = [...own, ...readRules(RULE_GROUPS)];
      const chosen = names.length === 0 && flags.load ? own : choose(rules, names);
      if (flags.check) await checkRules(rules, chosen, flags);
      else listRules([...extraRules, ...RULE_GROUPS], chosen);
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

function listRules(groups: readonly RuleGroup[], chosen: readonly Rule[]): void {
  for (const group of groups) {
    const rows = group.rules
      .filter(([name]) => chosen.some((rule) => rule.name === name && rule.group === group.name))
      .map(([name, text, condition]) => [name, text, condition ? `if ${condition}` : '']);
    if (rows.length > 0) writeOutput(`${group.name}: ${group.summary}\n${joinLines(alignColumns(rows), '    ')}`);
  }
}

async function checkRules(
  rules: readonly Rule[],
  chosen: readonly Rule[],
  { load, widths = load ? [8, 16, 32, 64] : [8, 32], timeLimit }: RulesFlags,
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
  for (const { outer, inner, peak, types, joiningRule } of load ? pairs.slice(0, PAIRS_FOR_LOADED) : pairs)
    writeOutput(`\n${outer.name} and ${inner.name} part at ${peak}, with ${types}\n    to join them: ${joiningRule}\n`);
  writeOutput(
    `\nsound at the widths given, and descending: ${chosen.length} of ${chosen.length}\n` +
      `undecided at some width: ${undecided}\npairs of rules that do not join: ${pairs.length}\n`,
  );
}

function describeReport({ fault, exhausted, proved, undecided }: RuleReport): string {
  if (fault) return `WRONG: ${fault}`;
  const parts = exhausted.length > 0 ? [`every value at ${exhausted.join()} bits`] : [];
  if (proved.length > 0) parts.push(`SMT at ${proved.join()}`);
  if (undecided.length > 0) parts.push(`undecided at ${undecided.join()}`);
  return parts.join('; ');
}
