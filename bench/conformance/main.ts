/** Compares optc with GCC on C programs. See docs/c.md. */
import { type ChildProcess, fork } from 'node:child_process';
import { Command } from 'commander';
import { pluginFor } from '../../src/driver/c-import/plugin.ts';
import { addPipelineFlags, optionsFrom, positiveInteger } from '../../src/driver/cli/flags.ts';
import { type Judgement, VERDICTS, WAYS } from './judge.ts';
import { csmithPrograms, nameOf, type Program, programsAt } from './programs.ts';
import type { Flags } from './worker.ts';

/** A program that takes longer has sent optc into a loop. */
const HANG_SECONDS = 300;

function ask(worker: ChildProcess, program: Program): Promise<Judgement> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => worker.kill('SIGKILL'), HANG_SECONDS * 1000);
    const settle = (judgement: Judgement): void => {
      clearTimeout(timer);
      worker.removeAllListeners();
      resolve(judgement);
    };
    worker.on('message', settle);
    worker.on('exit', () => settle({ verdict: 'crashed', reason: worker.killed ? 'it hangs' : 'the process died' }));
    worker.send(program);
  });
}

/** Takes programs from a queue that other workers share, and names each failure as it comes. */
async function work(queue: Program[], flags: Flags, listsAll: boolean, judgements: Judgement[]): Promise<void> {
  let worker: ChildProcess | undefined;
  for (let program = queue.shift(); program; program = queue.shift()) {
    if (!worker?.connected) worker = fork(new URL('./worker.ts', import.meta.url), [JSON.stringify(flags)]);
    const judgement = await ask(worker, program);
    judgements.push(judgement);
    if (isFailure(judgement) || (listsAll && judgement.verdict !== 'right'))
      console.log(`${nameOf(program)}: ${judgement.verdict}${judgement.reason ? `: ${judgement.reason}` : ''}`);
  }
  if (worker?.connected) worker.disconnect();
}

const isFailure = ({ verdict }: Judgement): boolean => verdict === 'wrong' || verdict === 'crashed';

function summary(judgements: readonly Judgement[]): string {
  const row = (count: number, label: unknown, width = 6): string => `${String(count).padStart(width)}  ${label}`;
  const rows = [row(judgements.length, 'programs')];
  for (const verdict of VERDICTS) {
    const matching = judgements.filter((judgement) => judgement.verdict === verdict);
    rows.push(row(matching.length, verdict));
    if (verdict !== 'refused' && verdict !== 'skipped') continue;
    const counts = new Map<string | undefined, number>();
    for (const { reason } of matching) counts.set(reason, (counts.get(reason) ?? 0) + 1);
    for (const [reason, count] of [...counts].sort((a, b) => b[1] - a[1])) rows.push(row(count, reason, 12));
  }
  for (const way of flags.inside ? [] : WAYS)
    rows.push(row(judgements.filter(({ rightWays }) => rightWays?.includes(way)).length, `right ${way}`));
  return rows.join('\n');
}

const command = new Command('conformance')
  .argument('[paths...]', 'C programs, or folders of them')
  .option('--csmith <seeds>', 'also these Csmith programs, as in 1-500')
  .option('--back-end <command>', "compile the emitted C with this, as in 'clang -O2'; 'none' only interprets")
  .option('--inside', 'run the passes inside gcc -O2, as optc cc does')
  .option('--at <gcc-pass>', 'with --inside: as for optc cc')
  .option('--rebuild <how>', 'with --inside: as for optc cc')
  .option('--emulator <program>', 'run native code through this, as in qemu-ppc64')
  .option('--fuel <statements>', 'the most statements to interpret', positiveInteger, 1_000_000_000)
  .option('--list', 'also name the programs that are skipped, refused or out of fuel')
  .option('-j, --jobs <count>', 'programs to judge at once', positiveInteger, 1);
addPipelineFlags(command).parse();

const flags = command.opts<Flags & { csmith?: string; list?: boolean; jobs: number }>();
const queue = [...command.args.flatMap(programsAt), ...(flags.csmith ? csmithPrograms(flags.csmith) : [])];
if (queue.length === 0) command.error('no programs: give C files, folders or --csmith');
try {
  await optionsFrom(flags);
  pluginFor(flags.cc ?? 'gcc');
} catch (error) {
  command.error((error as Error).message);
}

const judgements: Judgement[] = [];
await Promise.all(Array.from({ length: flags.jobs }, () => work(queue, flags, flags.list ?? false, judgements)));
console.log(summary(judgements));
process.exitCode = judgements.some(isFailure) ? 1 : 0;
