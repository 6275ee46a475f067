/** Builds the launcher, and the script and code caches that it starts the main job from. */
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

const SCRIPT = 'dist/main-job.cjs';

const onlyWhatIsNeededAtStart = {
  name: 'only-what-is-needed-at-start',
  setup(build) {
    build.onResolve({ filter: /./ }, ({ kind, path }) =>
      kind === 'dynamic-import' ? { path, external: true } : undefined,
    );
    // Commander loads this for a feature that optc does not use, and it brings in all of Node's networking.
    build.onResolve({ filter: /^node:child_process$/ }, () => ({ path: 'unused', namespace: 'unused' }));
    build.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
    // As it loads, this asks whether stdout is a terminal, which brings in all of Node's streams.
    build.onResolve({ filter: /^picocolors$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'deferred' }));
    build.onLoad({ filter: /./, namespace: 'deferred' }, () => ({
      contents: "export const createColors = (enabled) => require('picocolors').createColors(enabled);",
      resolveDir: '.',
    }));
  },
};

/** Node loads the global `performance` on first use, which takes longer than most passes. */
const PRELUDE = `'use strict'; const module = {}, performance = { now: () => process.uptime() * 1000 };`;

export async function buildMainJob(common) {
  const commonJs = { ...common, format: 'cjs', logOverride: { 'empty-import-meta': 'silent' } };
  await build({ ...commonJs, entryPoints: ['src/driver/cli/launcher.ts'], outfile: 'dist/optc.cjs' });
  chmodSync('dist/optc.cjs', 0o755);
  const { outputFiles } = await build({
    ...commonJs,
    entryPoints: ['src/driver/cli/main.ts'],
    write: false,
    minify: true,
    legalComments: 'none',
    supported: { 'dynamic-import': false },
    plugins: [onlyWhatIsNeededAtStart],
  });
  const source = `(function (require) {${PRELUDE}${outputFiles[0].text.replace(/^#!.*/, '')}; return module.exports.finished})`;
  writeFileSync(
    SCRIPT,
    source.replace(/[^\0-\x7f]/g, (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );

  const script = new Script(readFileSync(SCRIPT, 'latin1'));
  await saveCache(script, 'main', '--passes=store-merge,prefetch');
  await saveCache(script, 'all', '-O3');
}

/** A cache holds the functions that have run by the time it is taken. */
async function saveCache(script, name, pipeline) {
  // A function that got machine code here would be given it again at every start.
  setFlagsFromString('--no-sparkplug');
  process.argv = ['node', 'optc', 'examples/packets.ir', pipeline, '-o', devNull];
  await script.runInThisContext()(createRequire(import.meta.url));
  setFlagsFromString('--sparkplug');
  writeFileSync(`${SCRIPT}.${name}.cache`, script.createCachedData());
}
