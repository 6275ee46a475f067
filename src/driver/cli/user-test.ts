import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { print } from '../../ir/text/print.ts';

const NOT_RUNNABLE = [126, 127];

export function addTestFlag(command: Command): Command {
  return command.option(
    '--test <command>',
    "a shell command that is given a listing's path, and exits 0 while the failure is there",
  );
}

/** Whether the user's command says that a module shows the failure. */
export function showsFailure(command: string, module: Module): boolean {
  const folder = mkdtempSync(join(tmpdir(), 'optc-'));
  try {
    const path = join(folder, 'candidate.ir');
    writeFileSync(path, print(module));
    const { status, signal } = spawnSync('sh', ['-c', `${command} "$1"`, 'sh', path], { stdio: 'ignore' });
    if (signal === 'SIGINT') throw new InputError('the test was interrupted');
    if (NOT_RUNNABLE.includes(status ?? 0)) throw new InputError(`cannot run the test '${command}'`);
    return status === 0;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
