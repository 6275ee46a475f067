interface Assets {
  readonly script: string;
  readonly style: string;
  readonly markup: string;
}

/**
 * The parts of the report's page, compiled from ./page. Only a run from the sources compiles them on use:
 * the build calls this once and puts the result in this module's place.
 */
export async function loadAssets(): Promise<Assets> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    absWorkingDir: import.meta.dirname,
    entryPoints: ['page/main.ts', 'page/style.css', 'page/index.html'],
    loader: { '.html': 'copy' },
    outdir: 'unwritten',
    write: false,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
  });
  const [script, style, markup] = ['.js', '.css', '.html'].map(
    (extension) => outputFiles.find(({ path }) => path.endsWith(extension))?.text as string,
  );
  return { script, style, markup };
}
