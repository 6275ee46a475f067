/**
 * optc against LLVM's opt, text in and text out, on one C source: 60 Csmith programs in one file, or a file of yours.
 *
 *   npm run bench:throughput [-- FILE.c [FLAG...]]
 */
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { execute, measure, median, OPTC, scratch } from './measure.ts';

const OUR_PASSES = 'ccp,forwprop,fre,switch-range,cfg-cleanup,dse,store-merge,licm,dce';
const PEER_PASSES =
  'function(sccp,instcombine<no-verify-fixpoint>,early-cse<memssa>,correlated-propagation,simplifycfg,dse,memcpyopt,loop-mssa(licm),adce)';
const PAIRS = 11;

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

const [file, ...flags] = process.argv.slice(2);
const source = [file ? resolve(file) : csmithUnit(60), '-I/usr/include/csmith', ...flags];
execute([...OPTC, ...source, '-o', 'in.ir']);
execute(['clang-19', '-w', '-O2', '-Xclang', '-disable-llvm-passes', '-S', '-emit-llvm', ...source, '-o', 'raw.ll']);
execute(['opt-19', '-passes=mem2reg', '-S', 'raw.ll', '-o', 'in.ll']);

const pairs = Array.from({ length: PAIRS }, () => ({
  ours: measure([...OPTC, 'in.ir', `--passes=${OUR_PASSES}`, '-o', 'out.ir']),
  peer: measure(['opt-19', '-S', `-passes=${PEER_PASSES}`, 'in.ll', '-o', 'out.ll']),
}));
for (const unit of ['seconds', 'cpuSeconds', 'mebibytes'] as const) {
  const [ours, peer] = (['ours', 'peer'] as const).map((side) => median(pairs.map((pair) => pair[side][unit])));
  const ratio = median(pairs.map((pair) => pair.ours[unit] / pair.peer[unit]));
  console.log(
    `${unit}: optc ${ours.toFixed(2)}, opt ${peer.toFixed(2)}, median ratio of ${PAIRS} pairs ${ratio.toFixed(2)}`,
  );
}
