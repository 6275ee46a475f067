/** Builds one script of the tests and the sources, with every mutant in it behind a switch. */
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { instrument, type Mutant, ROOT } from './mutants.ts';

/** The files of `npm test` that hold passes and analyses to account without starting a process or the solver. */
const QUICK_TESTS = [/^golden\//, /^unit\/(analyses|prefetch|prefetch-horizons|store-merge|toolbox)\./];
const SLOW_TESTS = [/^property\/(?!emit-c|mutations|automata|initializers)/, /^unit\/range-operations\./];

const COLLECT = join(import.meta.dirname, 'collect.ts');

function mutating(mutants: readonly Mutant[]): Plugin {
  return {
    name: 'mutants',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^[^./]/ }, ({ path, importer }) =>
        path === 'vitest' && importer !== COLLECT
          ? { path: COLLECT }
          : { path: import.meta.resolve(path), external: true },
      );
      // A property test that has failed need not go on to reduce its program.
      onResolve({ filter: /\/check\/reduce\/index\.ts$/ }, ({ path, resolveDir, namespace }) =>
        namespace === 'file' ? { path: join(resolveDir, path), namespace: 'unreduced' } : undefined,
      );
      onLoad({ filter: /./, namespace: 'unreduced' }, ({ path }) => ({
        contents: `export * from ${JSON.stringify(path)}; export const reduce = (module) => module;`,
        resolveDir: ROOT,
      }));
      onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const source = instrument(readFileSync(path, 'utf8'), relative(ROOT, path), mutants);
        const contents = source
          .replaceAll('import.meta.dirname', JSON.stringify(dirname(path)))
          .replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path)));
        return { contents, loader: 'ts' };
      });
    },
  };
}

/** Returns the path of the worker's script, in a temporary folder of its own. */
export async function bundle(mutants: readonly Mutant[], quick: boolean): Promise<string> {
  const patterns = quick ? QUICK_TESTS : [...QUICK_TESTS, ...SLOW_TESTS];
  const tests = readdirSync(join(ROOT, 'tests'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.test.ts') && patterns.some((pattern) => pattern.test(file)))
    .sort()
    .map((file) => `tests/${file}`);
  const imports = ['bench/mutation/worker.ts', 'bench/mutation/warm-up.ts', ...tests].map(
    (file) => `import './${file}';`,
  );
  const outfile = join(mkdtempSync(join(tmpdir(), 'optc-mutation-')), 'worker.mjs');
  await build({
    stdin: { contents: imports.join('\n'), resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    outfile,
    plugins: [mutating(mutants)],
  });
  return outfile;
}
