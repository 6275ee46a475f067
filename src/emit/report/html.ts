import type { ReportData } from './data.ts';

/** The page, with its data in it. */
export async function htmlFor(data: ReportData): Promise<string> {
  const { script, style, markup } = await (await import('./assets.ts')).loadAssets();
  // With no `<` in it, nothing from the input can end the element that holds it.
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  const scripts = `<script id="data" type="application/json">${json}</script>\n<script type="module">${script}</script>`;
  return markup.replace('<!-- style -->', () => `<style>${style}</style>`).replace('<!-- scripts -->', () => scripts);
}
