/**
 * Node's module hooks for `--load FILE.ts`. A TypeScript file is always an ES module, whatever its package says: as
 * CommonJS it would get a second copy of the library, whose types are not the interned ones.
 */
import { existsSync, readFileSync } from 'node:fs';
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { transform } from 'esbuild';

const TYPESCRIPT = /^file:.*\.m?ts$/;

/** TypeScript lets `./helper.js` and `./helper` stand for `./helper.ts`. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const { parentURL = '' } = context;
  if (!TYPESCRIPT.test(parentURL) || !specifier.startsWith('.')) return next(specifier, context);
  const source = new URL(specifier.replace(/(?:\.(m?)[jt]s)?$/, '.$1ts'), parentURL);
  return next(existsSync(source) ? source.href : specifier, context);
};

export const load: LoadHook = async (url, context, next) => {
  if (!TYPESCRIPT.test(url)) return next(url, context);
  const sourcefile = fileURLToPath(url);
  const { code } = await transform(readFileSync(sourcefile), {
    loader: 'ts',
    target: `node${process.versions.node}`,
    sourcefile,
    sourcemap: 'inline',
  });
  return { format: 'module', source: code, shortCircuit: true };
};
