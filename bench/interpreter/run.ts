/**
 * The interpreter's statements a second, and its time as a multiple of that of `gcc -O0`, on unoptimized kernels.
 * Times are CPU time, the interpreter's with its compilation; runs are interleaved and the best of three counts.
 *
 *   npx tsx bench/interpreter/run.ts [ROUNDS]
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { importC } from '../../src/driver/c-import/index.ts';
import { alignColumns, joinLines } from '../../src/driver/cli/tables.ts';
import { formatOutcome, run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';

/** In the order of `main`'s table. */
const KERNELS = ['integers', 'sieve', 'calls', 'matrices', 'hash64'];
const SOURCE = fileURLToPath(new URL('kernels.c', import.meta.url));
const rounds = Number(process.argv[2] ?? 10_000);
const module = parse(importC(SOURCE).text);

function measure(entry: string, program: string): (string | number)[] {
  let [native, interpreted, statements] = [Infinity, Infinity, 0];
  for (let attempt = 0; attempt < 3; attempt++) {
    const args = [String(KERNELS.indexOf(entry)), String(rounds)];
    const [checksum, seconds] = execFileSync(program, args, { encoding: 'utf8' }).split(' ');
    native = Math.min(native, Number(seconds));
    const start = process.cpuUsage();
    const result = run(module, { entry, args: [rounds] });
    const { user, system } = process.cpuUsage(start);
    interpreted = Math.min(interpreted, (user + system) / 1e6);
    statements = result.statements;
    const outcome = formatOutcome(result.outcome);
    if (outcome !== `returned ${checksum}`) throw new Error(`${entry} ${outcome}, but ${checksum} natively`);
  }
  return [entry, statements, Math.round(statements / interpreted / 1e6), Number((interpreted / native).toFixed(1))];
}

const folder = mkdtempSync(join(tmpdir(), 'optc-bench-'));
try {
  const program = join(folder, 'kernels');
  execFileSync('gcc', ['-O0', SOURCE, '-o', program]);
  const header = ['kernel', 'statements', 'millions a second', 'times gcc -O0'];
  process.stdout.write(joinLines(alignColumns([header, ...KERNELS.map((entry) => measure(entry, program))])));
} finally {
  rmSync(folder, { recursive: true });
}
