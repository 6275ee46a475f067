/** Builds the launcher, the script that holds the whole command, and that script's code cache. */
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { tsImport } from 'tsx/esm/api';
import { reportAssetsBeside } from './report-assets.js';

const SCRIPT = resolve('dist/command.cjs');

/** The launcher waits for `finished`. The rest is for the rehearsal below. */
const ENTRY = `
  export { finished } from './src/driver/cli/main.ts';
  export const loadCc = () => Promise.all([import('./src/driver/cc/index.ts'), import('./src/driver/cc/stage.ts')]);`;

export async function buildCommandScript(common) {
  await build({ ...common, format: 'cjs', entryPoints: ['src/driver/cli/launcher.ts'], outfile: 'dist/optc.cjs' });
  chmodSync('dist/optc.cjs', 0o755);

  const { outputFiles } = await build({
    ...common,
    format: 'cjs',
    stdin: { contents: ENTRY, resolveDir: '.' },
    write: false,
    minify: true,
    legalComments: 'none',
    supported: { 'dynamic-import': false },
    define: { ...common.define, 'import.meta.url': 'scriptUrl' },
    plugins: [reportAssetsBeside],
  });
  const source = asAscii(`(function (require, filename) {
    'use strict';
    const module = {}, scriptUrl = require('node:url').pathToFileURL(filename).href;
    ${outputFiles[0].text.replace(/^#!.*/, '')}
    return module.exports;
  })`);
  writeFileSync(SCRIPT, source);
  await saveCodeCache(new Script(source, { filename: SCRIPT }));
}

/** The launcher then reads it without decoding. */
function asAscii(source) {
  return source.replace(/[^\0-\x7f]/g, (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A cache holds the functions that have run by the time it is taken. */
async function saveCodeCache(script) {
  const { stamped } = await tsImport('../src/driver/cli/code-cache.ts', import.meta.url);
  // A function that got machine code here would be given it again at every start.
  setFlagsFromString('--no-sparkplug');
  await rehearse(script);
  setFlagsFromString('--sparkplug');
  writeFileSync('dist/command.cache', stamped(script.createCachedData()));
}

/** Does the main job, and then that of `optc cc`, with no need for GCC. */
async function rehearse(script) {
  const start = (...words) => {
    process.argv = ['node', 'optc', ...words];
    return script.runInThisContext()(createRequire(SCRIPT), SCRIPT);
  };
  await start('examples/packets.ir', '-O3', '-o', devNull).finished;

  const { finished, loadCc } = start('cc', process.execPath, '--eval', '0');
  await finished;
  const [{ PluginService }, { stageFor }] = await loadCc();
  const service = new PluginService('', stageFor({}, undefined, {}), undefined, {});
  const answer = await service.answer(
    `function\nwalk.c\nwalk\n1000\n\n${readFileSync('scripts/rehearsal.ir', 'utf8')}`,
  );
  if (!answer.startsWith('changed')) throw new Error(`the answer to scripts/rehearsal.ir is '${answer}'`);
  await service.answer('end\nwalk.c\n');
}
