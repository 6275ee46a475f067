/** The HTML report, and the library itself, in a real browser. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { optimize, parse, print, Report } from '../../src/index.ts';
import { optc, ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith, findBrowser } from '../support/tools.ts';

const SAMPLE = join(ROOT, 'tests/e2e/report.ir');
const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const PASSES = 'dse,switch-range,store-merge,prefetch,modulo-schedule';

describeWith(['Chromium'], 'in a browser', () => {
  const folder = temporaryFolder();
  const problems = [];
  let browser: Browser;
  let page: Page;

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findBrowser() });
    page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    page.on('console', (message) => problems.push(message.text()));
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('request', (request) => /^(file|data):/.test(request.url()) || problems.push(request.url()));
  });
  afterEach(() => expect(problems.splice(0)).toEqual([]));
  afterAll(() => browser?.close());

  const open = (name) => page.goto(pathToFileURL(join(folder, name)).href);
  const texts = (selector) => page.locator(selector).allTextContents();
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const choosePass = (name) => page.locator('nav button', { hasText: name }).click();
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);

  /** Through the library's sources, which compile the page on use. */
  async function openReport(title, module, options) {
    const report = new Report(title, module);
    optimize(module, { ...options, remarks: true, afterPass: (event) => report.addPass(event) });
    writeFileSync(join(folder, 'library.html'), await report.toHtml());
    await page.goto('about:blank');
    await open('library.html');
  }

  test("the command's report answers to the mouse and the keyboard", async () => {
    const flags = [
      `--passes=${PASSES}`,
      '--target=riscv64',
      '--validate',
      '--no-smt',
      `--html=${join(folder, 'r.html')}`,
    ];
    expect(optc([SAMPLE, ...flags]).status).toBe(0);
    await open('r.html');
    expect(await texts('option')).toEqual(['fill  (2 changes)', 'scale  (2 changes)', 'idle  (unchanged)']);
    expect(await texts('nav .changed > span')).toEqual(['all passes', 'switch-range', 'store-merge']);
    expect(await texts('nav [aria-current] > span')).toEqual(['switch-range']);
    expect(await texts('.row:has(.remark) .added code')).toEqual([expect.stringMatching(/^if \(kind == 1\)/)]);
    expect(await texts('#notes .verdict')).toEqual([expect.stringMatching(/^tested on \d+ inputs/)]);

    await choosePass('store-merge');
    expect(await texts('.removed code')).toEqual(['h->kind = 4;', 'h->flags = 129;', 'h->port = 443;']);
    expect(await texts('.lanes-before span')).toHaveLength(3);
    expect(await texts('.lanes-after span')).toEqual(['0x01bb8104']);

    await page
      .locator('.name', { hasText: /^kind$/ })
      .last()
      .click();
    expect(await texts('.line:first-child:has(.lit) code')).toEqual(['kind = k & 3;', expect.stringMatching(/^if/)]);
    expect(await page.locator('.lit.definition').count()).toBe(2);
    expect(await page.textContent('#status')).toBe('int kind, defined in <bb 2>: used in 1 line before and 1 after');
    await press('d');
    expect(await texts('.cursor code')).toEqual(['kind = k & 3;', 'kind = k & 3;']);
    await press('ArrowRight');
    expect(await page.textContent('#status')).toMatch(/^int k, set on entry/);

    await press(']');
    expect(await texts('nav [aria-current] > span')).toEqual(['prefetch']);
    expect(await texts('table.list th')).toEqual(expect.arrayContaining(['reference', 'step', 'decision']));
    await press('j');
    expect(page.url()).toMatch(/#function=scale&pass=5$/);
    expect(await page.locator('table.chart .filled').count()).toBeGreaterThan(4);
    await page.click('#next-remark');
    expect(await page.locator('.cursor table.chart').count()).toBe(1);
    await press('k', 'g');
    await eventually(() => texts('#graph .cluster text')).toEqual(['loop 3']);
    await page.locator('#graph #bb3').click();
    expect(await texts('.cursor .heading code')).toContain('<bb 3>:');

    await page.selectOption('#functions', { index: 2 });
    expect(await page.textContent('#after')).toMatch(/no change$/);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
    await page.click('#theme');
    expect(await background()).toBe(light);
  });

  test('text from the input stays text', async () => {
    const markup = `</script><!--<script><img src=x onerror=console.error(1)>$&`;
    const module = parse(
      `void __proto__ (int constructor) { if (constructor > 1) goto a; else goto b; a: puts ("${markup}"); b: return; }`,
    );
    const say = (fn, { remarks }) => {
      const table = { kind: 'table', style: 'list', title: markup, columns: [markup], rows: [[markup]] };
      remarks.note(undefined, () => ({ message: markup, details: [table] }));
      return fn;
    };
    await openReport(markup, module, { passes: 'say', extraPasses: [{ name: 'say', summary: '', run: say }] });
    expect(await texts('#title, .remark caption, .remark th, .remark td')).toEqual([markup, markup, markup, markup]);
    expect(await texts('code')).toContain(`puts ("${markup}");`);
    expect(await page.locator('img').count()).toBe(0);
    await eventually(() => page.locator('#graph .node').count()).toBe(3);
  });

  test('a large function is drawn a part at a time', async () => {
    const steps = Array.from(
      { length: 500 },
      (_, at) =>
        `<bb ${2 * at + 2}>: t${at} = x + ${at};\nif (x == ${at}) goto <bb ${2 * at + 3}>; else goto <bb ${2 * at + 4}>;\n<bb ${2 * at + 3}>: g (${at});`,
    );
    await openReport('large', parse(`void f (int x) {\n${steps.join('\n')}\n<bb 1002>: return; }`), { passes: 'dce' });
    await eventually(() => texts('#graph p')).toEqual(['60 of 1,001 blocks, around bb 2']);
    expect(await page.locator('.row').count()).toBe(400);
    await page.locator('.fold').last().click();
    expect(await page.locator('.row').count()).toBe(800);
    await page.locator('.name', { hasText: /^t0$/ }).click();
    await press('C');
    expect(await texts('.cursor .removed code')).toEqual(['t499 = x + 499;']);
    await eventually(() => texts('#graph .current text')).toEqual(['bb 1000']);
  });

  test('the built library parses, optimizes, runs and prints', async () => {
    const { outputFiles } = await build({
      entryPoints: [join(ROOT, 'dist/index.js')],
      bundle: true,
      platform: 'browser',
      globalName: 'optc',
      write: false,
    });
    await page.goto('about:blank');
    await page.addScriptTag({ content: outputFiles[0].text });
    const source = readFileSync(SAMPLE, 'utf8');
    const result = await page.evaluate((text) => {
      const { parse, optimize, print, run } = globalThis.optc;
      const { module } = optimize(parse(text), { level: 3, verifyEach: true });
      const header = new Uint8Array(8);
      run(module, { entry: 'fill', args: [header, 5] });
      return { listing: print(module), header: [...header] };
    }, source);
    expect(result).toEqual({
      listing: print(optimize(parse(source), { level: 3 }).module),
      header: [4, 129, 187, 1, 64, 0, 0, 0],
    });
  });
});
