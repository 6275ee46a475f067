/** `optc test` */
import { isatty } from 'node:tty';
import type { Command } from 'commander';
import picocolors from 'picocolors';
import { InputError, OptcError } from '../../ir/errors.ts';
import { counted } from '../../passes/remarks.ts';
import { writeOutput } from '../files.ts';
import { dumpOf, findCases, judgeCase } from '../golden/suite.ts';
import { EXIT } from './failure.ts';
import { addLoadFlag, optionsFrom } from './flags.ts';
import { Progress } from './progress.ts';
import { joinLines } from './tables.ts';

interface Flags {
  readonly update?: boolean;
  readonly load?: readonly string[];
}

export function define(command: Command): void {
  addLoadFlag(command)
    .argument('<dir...>', "folders of .ir and .c files that have a comment '// optc FLAGS', or such files")
    .option('--update', 'store what each case gives now as its dump, CASE.out')
    .addHelpText('after', '\nExample:\n  optc test cases --load my-pass.ts')
    .action(runCases);
}

const { NO_COLOR, FORCE_COLOR = '0' } = process.env;
const { bold, cyan, green, red } = picocolors.createColors(!NO_COLOR && (FORCE_COLOR !== '0' || isatty(1)));

function coloured(line: string): string {
  const colour = { '-': red, '+': green, '@': cyan }[line[0]];
  return colour ? colour(line) : line;
}

async function runCases(paths: readonly string[], { update = false, load }: Flags): Promise<void> {
  const own = await optionsFrom({ load });
  const { cases, others } = findCases(paths);
  if (cases.length === 0)
    throw new InputError(
      `found no case in ${paths.join(', ')}; a case is a .ir or .c file with a comment '// optc FLAGS'`,
    );
  const totals = { passed: 0, updated: 0, failed: 0 };
  const progress = new Progress();
  const fail = (path: string, details: string): void => {
    totals.failed++;
    writeOutput(`${bold(red('FAIL'))} ${bold(path)}\n${details}\n`);
  };
  for (const [at, path] of cases.entries()) {
    progress.show(`${at + 1} of ${cases.length}: ${path}`);
    const judgement = await judgeCase(path, own, update).catch((error: unknown) => {
      if (error instanceof OptcError) return error;
      throw error;
    });
    progress.clear();
    if (judgement instanceof OptcError) fail(path, joinLines(judgement.message.split('\n'), '  '));
    else if (judgement.kind === 'differs')
      fail(path, [`--- ${dumpOf(path)}`, '+++ now', ...judgement.hunks].map((line) => `${coloured(line)}\n`).join(''));
    else {
      totals[judgement.kind]++;
      if (judgement.kind === 'updated') writeOutput(`updated ${dumpOf(path)}\n`);
    }
  }
  for (const path of others) writeOutput(`skipped ${path}, which has no comment '// optc FLAGS'\n`);
  const { passed, updated, failed } = totals;
  const summary = `${counted(cases.length, 'case')}: ${passed} passed, ${update ? `${updated} updated, ` : ''}${failed} failed`;
  writeOutput(`${(failed > 0 ? red : green)(summary)}\n`);
  if (failed > 0) process.exitCode = EXIT.failure;
}
