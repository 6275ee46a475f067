import type { ReportData, ReportFunction } from './data.ts';
import type { HistoryBuilder } from './history.ts';
import type { Places, SourceReader } from './places.ts';

export interface Recording {
  readonly title: string;
  readonly passes: readonly string[];
  readonly histories: Iterable<HistoryBuilder>;
  readonly places: Places;
}

/** The page, with its data in it. */
export async function htmlFor(
  { title, passes, histories, places }: Recording,
  readSource?: SourceReader,
): Promise<string> {
  const { script, style, markup } = await (await import('./assets.ts')).loadAssets();
  const functions: ReportFunction[] = [];
  for (const history of histories) functions.push(await history.build());
  const data: ReportData = { title, passes, functions, files: await places.sourceFiles(readSource) };
  // With no `<` in it, nothing from the input can end the element that holds it.
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  const scripts = `<script id="data" type="application/json">${json}</script>\n<script type="module">${script}</script>`;
  return markup.replace('<!-- style -->', () => `<style>${style}</style>`).replace('<!-- scripts -->', () => scripts);
}
