/** Builds C and runs it. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Traps, and so needs no run-time library. */
export const TRAP_UNDEFINED = ['-fsanitize=undefined', '-fsanitize-undefined-trap-on-error'];

/** Returns what the program prints, and throws unless it builds and exits with 0. */
export function runC(text, [compiler, ...flags], input?) {
  const folder = mkdtempSync(join(tmpdir(), 'optc-test-'));
  try {
    const program = join(folder, 'program');
    execFileSync(compiler, ['-w', ...flags, '-x', 'c', '-', '-o', program, '-lm'], { input: text, stdio: 'pipe' });
    return execFileSync(program, { input, maxBuffer: 2 ** 26, timeout: 60_000 });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function assemblyOf(text, [compiler, ...flags]) {
  return execFileSync(compiler, [...flags, '-S', '-x', 'c', '-', '-o', '-'], { input: text, encoding: 'utf8' });
}
