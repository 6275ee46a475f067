/**
 * optc against LLVM 22's opt, text in and text out, on one C source: 60 Csmith programs in one file, or a file of yours.
 *
 *   npm run bench:throughput -- [--pairs=N] [-- FILE.c [FLAG...]]
 */
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { comparison, execute, measure, OPTC, PAIRS_OPTION, scratch } from './measure.ts';

const OUR_PASSES = 'ccp,forwprop,fre,switch-range,cfg-cleanup,dse,store-merge,licm,dce';
const PEER_PASSES =
  'function(sccp,instcombine<no-verify-fixpoint>,early-cse<memssa>,correlated-propagation,simplifycfg,dse,memcpyopt,loop-mssa(licm),adce)';

/** The programs of seeds 1 to `count`, with their file-level names made distinct. */
function csmithUnit(count: number): string {
  const programs = Array.from({ length: count }, (_, index) =>
    execute(['csmith', '--seed', String(index + 1), '--no-argc'])
      .replace(/^.*(#include|__undefined).*\n/gm, '')
      .replace(/\b((g|func)_\d+|[SU]\d+|main)\b/g, `$&_s${index + 1}`),
  );
  const path = join(scratch, 'unit.c');
  writeFileSync(path, `#include "csmith.h"\n${programs.join('')}`);
  return path;
}

const { values, positionals } = parseArgs({ options: PAIRS_OPTION, allowPositionals: true });
const [file, ...flags] = positionals;
const source = [file ? resolve(file) : csmithUnit(60), '-I/usr/include/csmith', ...flags];
execute([...OPTC, ...source, '-o', 'in.ir']);
execute(['clang-22', '-w', '-O2', '-Xclang', '-disable-llvm-passes', '-S', '-emit-llvm', ...source, '-o', 'raw.ll']);
execute(['opt-22', '-passes=mem2reg', '-S', 'raw.ll', '-o', 'in.ll']);

for (const [work, ours, peer] of [
  ['like passes', `--passes=${OUR_PASSES}`, `-passes=${PEER_PASSES}`],
  ['-O2', '-O2', '-O2'],
]) {
  const pairs = Array.from({ length: Number(values.pairs) }, () => ({
    ours: measure([...OPTC, 'in.ir', ours, '-o', 'out.ir']),
    peer: measure(['opt-22', '-S', peer, 'in.ll', '-o', 'out.ll']),
  }));
  for (const unit of ['seconds', 'cpuSeconds', 'mebibytes'] as const)
    console.log(`${work}, ${unit}: ${comparison(pairs, unit, 'opt')}`);
}
