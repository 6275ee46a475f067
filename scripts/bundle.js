/** Builds dist/: the command, its workers and the library, sharing their chunks. */
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { buildCommandScript } from './command-script.js';
import { inlineReportAssets } from './report-assets.js';

/** These load at every start, and load faster from inside the bundle. */
const BUNDLED = ['commander', 'fastest-levenshtein', 'immer', 'picocolors'];

/** Turns a dependency's `require('node:x')` into an import, so that only the chunks which need Node mention it. */
const importNodeModules = {
  name: 'import-node-modules',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === 'require-call' ? { path, namespace: 'required' } : null,
    );
    onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `import builtin from '${path}'; module.exports = builtin;`,
    }));
  },
};

const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const workers = readdirSync('src/driver/cli').filter((file) => file.endsWith('-worker.ts'));
const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  define: { 'process.env.NODE_ENV': '"production"' },
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !BUNDLED.includes(name)),
  logLevel: 'warning',
};

if (existsSync('dist'))
  for (const file of readdirSync('dist')) if (file !== 'types') rmSync(`dist/${file}`, { recursive: true });
await build({
  ...common,
  entryPoints: {
    optc: 'src/driver/cli/main.ts',
    index: 'src/index.ts',
    node: 'src/node.ts',
    testing: 'src/testing.ts',
    ...Object.fromEntries(workers.map((file) => [file.slice(0, -3), `src/driver/cli/${file}`])),
  },
  outdir: 'dist',
  splitting: true,
  format: 'esm',
  plugins: [inlineReportAssets, importNodeModules],
});
chmodSync('dist/optc.js', 0o755);
await buildCommandScript(common);
