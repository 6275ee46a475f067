/** Builds the launcher, and the script and code cache that it starts the main job from. */
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Script } from 'node:vm';
import { build } from 'esbuild';

const SCRIPT = 'dist/main-job.cjs';

const onlyWhatIsNeededAtStart = {
  name: 'only-what-is-needed-at-start',
  setup(build) {
    build.onResolve({ filter: /./ }, ({ kind, path }) =>
      kind === 'dynamic-import' && path !== './large-input.ts' ? { path, external: true } : undefined,
    );
    // Commander loads this for a feature that optc does not use, and it brings in all of Node's networking.
    build.onResolve({ filter: /^node:child_process$/ }, () => ({ path: 'unused', namespace: 'unused' }));
    build.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};

export async function buildMainJob(common) {
  const commonJs = { ...common, format: 'cjs', logOverride: { 'empty-import-meta': 'silent' } };
  await build({ ...commonJs, entryPoints: ['src/driver/cli/launcher.ts'], outfile: 'dist/optc.cjs' });
  chmodSync('dist/optc.cjs', 0o755);
  const { outputFiles } = await build({
    ...commonJs,
    entryPoints: ['src/driver/cli/main.ts'],
    write: false,
    minifyWhitespace: true,
    legalComments: 'none',
    supported: { 'dynamic-import': false },
    plugins: [onlyWhatIsNeededAtStart],
  });
  const source = `(function (require) {${outputFiles[0].text.replace(/^#!.*/, '')}})`;
  writeFileSync(
    SCRIPT,
    source.replace(/[^\0-\x7f]/g, (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );

  // The cache holds the functions that have run by the time it is taken.
  const script = new Script(readFileSync(SCRIPT, 'latin1'));
  process.argv = ['node', 'optc', 'examples/packets.ir', '--passes=store-merge,prefetch', '-o', devNull];
  script.runInThisContext()(createRequire(import.meta.url));
  await setImmediate();
  writeFileSync(`${SCRIPT}.cache`, script.createCachedData());
}
