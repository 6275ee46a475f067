/** Plugins for esbuild that compile the report's page at build time, so that the package needs no compiler to run. */
import { writeFileSync } from 'node:fs';
import { tsImport } from 'tsx/esm/api';

const SOURCE = /report[\\/]assets\.ts$/;
const { loadAssets } = await tsImport('../src/emit/report/assets.ts', import.meta.url);
const json = JSON.stringify(await loadAssets());

export const inlineReportAssets = {
  name: 'inline-report-assets',
  setup(build) {
    build.onLoad({ filter: SOURCE }, () => ({ contents: `export const loadAssets = async () => (${json});` }));
  },
};

/** The page is twice the size of the whole command, so the command's script keeps it in a file of its own. */
export const reportAssetsBeside = {
  name: 'report-assets-beside',
  setup(build) {
    writeFileSync('dist/report-assets.json', json);
    build.onResolve({ filter: /report-assets\.json$/ }, () => ({ external: true }));
    build.onLoad({ filter: SOURCE }, () => ({
      contents: "export const loadAssets = async () => require('./report-assets.json');",
    }));
  },
};
