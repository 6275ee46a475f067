import { pathToFileURL } from 'node:url';
import { tsImport } from 'tsx/esm/api';

/** An esbuild plugin that compiles the report's page at build time, so that the package needs no compiler to run. */
export const inlineReportAssets = {
  name: 'inline-report-assets',
  setup(build) {
    build.onLoad({ filter: /report[\\/]assets\.ts$/ }, async ({ path }) => {
      const { loadAssets } = await tsImport(pathToFileURL(path).href, import.meta.url);
      return { contents: `export const loadAssets = async () => (${JSON.stringify(await loadAssets())});` };
    });
  },
};
