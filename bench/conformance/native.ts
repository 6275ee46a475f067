/** Compiles a C file and runs it on a real or emulated processor. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export interface Toolchain {
  readonly cc: string;
  readonly flags: readonly string[];
  /** Runs what a cross compiler makes, such as `qemu-ppc64`. */
  readonly emulator: string | undefined;
}

export type NativeOutcome =
  | { readonly kind: 'exited'; readonly status: number; readonly output: string }
  | { readonly kind: 'failed'; readonly reason: string; readonly detail?: string };

/** Takes the program from `path`, or for `-` from `input`. Its output is read as one character a byte. */
export function runNatively(path: string, toolchain: Toolchain, seconds: number, input?: string): NativeOutcome {
  const { cc, flags, emulator } = toolchain;
  const cwd = mkdtempSync(join(tmpdir(), 'optc-native-'));
  try {
    const program = join(cwd, 'program');
    const args = ['-w', '-pipe', ...flags, ...(emulator ? ['-static'] : []), '-x', 'c', path, '-o', program, '-lm'];
    const build = spawnSync(cc, args, { input, encoding: 'utf8' });
    if (build.error) throw build.error;
    if (build.status !== 0) {
      const detail = build.stderr.split('\n').find((line) => /error|undefined/.test(line));
      return { kind: 'failed', reason: 'does not build', detail };
    }
    return runBuilt(program, emulator, seconds);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

/** It runs in its own folder. */
export function runBuilt(program: string, emulator: string | undefined, seconds: number): NativeOutcome {
  // A limit on processor time gives the same verdict on a busy machine. The timeout is for a program that waits.
  const limits = [`--cpu=${seconds}:${seconds + 1}`, '--core=0'];
  const { status, signal, stdout, error } = spawnSync(
    'prlimit',
    [...limits, ...(emulator ? [emulator] : []), program],
    {
      cwd: dirname(program),
      encoding: 'latin1',
      timeout: (seconds + 120) * 1000,
      killSignal: 'SIGKILL',
      maxBuffer: 2 ** 26,
    },
  );
  if (status !== null) return { kind: 'exited', status, output: stdout };
  if (error && signal === null) throw error;
  return {
    kind: 'failed',
    reason: error || signal === 'SIGXCPU' ? `runs for over ${seconds} s` : `dies of ${signal}`,
  };
}
