import { execFileSync } from 'node:child_process';

export const DUMP_KINDS = {
  ssa: ['-fdump-tree-ssa=stdout'],
  optimized: ['-O2', '-fno-tree-vectorize', '-fdump-tree-optimized=stdout'],
};

const gcc = (...args) => execFileSync('gcc', ['-w', ...args], { encoding: 'utf8', maxBuffer: 2 ** 28 });

/** What a user puts above a dump: the file's declarations, with each function reduced to its prototype. */
export function declarationsOf(path, ...flags) {
  let declarations = '';
  let depth = 0;
  let inBody = false;
  for (const [token] of gcc('-E', '-P', ...flags, path).matchAll(
    /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[{}]|[^{}"']+/g,
  )) {
    if (token === '{' && depth++ === 0)
      inBody = /\)\s*$/.test(declarations.slice(-20)) && !/\)\)\s*$/.test(declarations.slice(-20));
    if (!inBody) declarations += token;
    if (token === '}' && --depth === 0 && inBody) {
      declarations += ';';
      inBody = false;
    }
  }
  return declarations;
}

export function dumpOf(path, kind, ...flags) {
  return gcc(...DUMP_KINDS[kind], ...flags, '-S', '-o', '/dev/null', path);
}
