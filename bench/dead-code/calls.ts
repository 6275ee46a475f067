/**
 * Counts the DejaGnu tests of a folder in which each compiler removes the calls that the test says must go. A test
 * counts when the first compiler passes it. Those that relax floating point or are expected to fail are left out.
 *
 *   npm run bench:dead-calls -- FOLDER 'gcc16=gcc-16 -std=gnu11 -fpermissive -O2' 'clang22=clang-22 -std=gnu89 -O2'
 */
import { nameOf, programsAt, sourceOf } from '../conformance/programs.ts';
import { type Compiler, readCommandLine } from './compilers.ts';

const LEFT_OUT = /fast-math|unsafe-math|finite-math|Ofast|fgimple|xfail|no-signed-zeros|no-trapping/;

/** A test that forbids another name in a dump may mean an operation, and no call. */
const SENTINELS = /^(abort|kill|foo|bar|dead|failure_on_line|g|side_effect|link_error|xxx|oof)$/;

function doomedNames(text: string): string[] {
  const namesIn = (pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, name]) => name);
  const scanned = namesIn(/scan-tree-dump-not "(?:__builtin_)?(\w+)/g).filter((name) => SENTINELS.test(name));
  return [...namesIn(/\b(link_error\w*|link_failure\w*)\s*\(/g), ...scanned];
}

const { operand: folder, compilers } = readCommandLine('folder', "such as GCC's gcc.dg/tree-ssa");
const passed = new Map(compilers.map((compiler) => [compiler, 0]));
for (const program of programsAt(folder)) {
  const { path, text } = sourceOf(program);
  const doomed = doomedNames(text);
  if (doomed.length === 0 || LEFT_OUT.test(text)) continue;
  const passes = ({ calleesIn }: Compiler): boolean => {
    const kept = calleesIn({ path, text, flags: text.includes('-fwrapv') ? ['-fwrapv'] : [] });
    return kept !== undefined && !doomed.some((name) => kept.has(name));
  };
  if (!passes(compilers[0])) continue;
  const failing = compilers.slice(1).filter((compiler) => !passes(compiler));
  for (const [compiler, count] of passed) if (!failing.includes(compiler)) passed.set(compiler, count + 1);
  if (failing.length > 0) console.log(`${nameOf(program)}: kept by ${failing.map(({ name }) => name).join(', ')}`);
}
console.log(`passed: ${[...passed].map(([{ name }, count]) => `${name} ${count}`).join(', ')}`);
