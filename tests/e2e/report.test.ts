/** The HTML report, and the library itself, in a real browser. */
import { readFileSync, statSync, writeFileSync } from 'node:fs';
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

  /** The page takes each request in turn, once the function in hand is unpacked. */
  const settle = () => page.waitForFunction(() => document.querySelector('#notes h2') && !document.body.ariaBusy);
  const open = async (name, hash = '') => {
    await page.goto('about:blank');
    await page.goto(pathToFileURL(join(folder, name)).href + hash);
    await settle();
  };
  const texts = async (selector) => {
    await settle();
    return page.locator(selector).allTextContents();
  };
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
    await settle();
  };
  const choosePass = (name) => page.locator('nav button', { hasText: name }).first().click().then(settle);
  const view = async () =>
    [await texts('nav [aria-current] > span'), await page.getAttribute('#function', 'placeholder')].join();
  const reportOn = (name, args, status = 0) =>
    expect(optc([...args, `--html=${join(folder, name)}`, '-o', '/dev/null']).status).toBe(status);
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);

  /** Through the library's sources, which compile the page on use. */
  async function openReport(title, module, options) {
    const report = new Report(title, module);
    optimize(module, { ...options, remarks: true, afterPass: (event) => report.addPass(event) });
    writeFileSync(join(folder, 'library.html'), await report.toHtml());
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
    await press('f');
    expect(await texts('#functions small')).toEqual(['2 changes', '2 changes', 'unchanged']);
    await press('Escape');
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

    await press(']', 'j');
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

    await press(']');
    expect(await page.textContent('#after')).toMatch(/no change$/);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
    await page.click('#theme');
    expect(await background()).toBe(light);
  });

  test('each move is a history entry, and a link that leads nowhere says so', async () => {
    reportOn('moves.html', [SAMPLE, `--passes=${PASSES}`]);
    await open('moves.html', '#function=fill&pass=store-merge');
    await press(']');
    await choosePass('prefetch');
    await page.goBack();
    await eventually(view).toBe('store-merge,scale');
    await page.goBack();
    await eventually(view).toBe('store-merge,fill');
    await page.goForward();
    await eventually(view).toBe('store-merge,scale');
    expect(await texts('.notice')).toEqual([]);

    await open('moves.html', '#function=fil&pass=99');
    expect(await texts('.notice')).toEqual([
      expect.stringContaining("no function 'fil'"),
      expect.stringContaining("no pass '99'"),
    ]);
  });

  test('the picker matches any part of a name, keeps the pass and gives the keyboard back', async () => {
    reportOn('picker.html', [SAMPLE, `--passes=${PASSES}`]);
    await open('picker.html');
    await choosePass('store-merge');
    await press('f', 'A', 'l');
    expect(await texts('#functions span')).toEqual(['scale']);
    await press('Enter');
    expect(await view()).toBe('store-merge,scale');
    await press('j');
    expect(await view()).toBe('prefetch,scale');
    await page.click('#function');
    await page.click('#functions span:text("fill")');
    await press('k');
    expect(await view()).toBe('store-merge,fill');
  });

  test('remarks have names to click, labels that differ and columns that are explained, and all fits 1024 by 640', async () => {
    const members = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'];
    const stores = members.map((name, at) => `connection->inner.flag_${name} = ${at};`).join(' ');
    const records = `struct in { char ${members.map((name) => `flag_${name}`)}; }; struct out { struct in inner; };`;
    const gather = readFileSync(join(ROOT, 'examples/packets.ir'), 'utf8');
    const module = parse(`${records} void set (struct out * connection) { ${stores} return; }\n${gather}`);
    await page.setViewportSize({ width: 1024, height: 640 });
    await openReport('narrow', module, { passes: 'store-merge{max-stores=64,max-chains=64},prefetch' });
    expect(await texts('.lanes-before span')).toEqual(members.map((name, at) => `flag_${name} = ${at}`));
    const overflowing = (selector) =>
      page.$$eval(selector, (all) => all.filter((each) => each.scrollWidth > each.clientWidth + 1).length);
    await page.locator('.name').first().click();
    expect(await overflowing('.lane span, footer, header, body')).toBe(0);
    const [heading, button, footer] = await Promise.all(
      ['#after', '#next-remark', 'footer'].map((each) => page.locator(each).boundingBox()),
    );
    expect(heading.x + heading.width).toBeLessThanOrEqual(button.x);
    expect(footer.y + footer.height).toBeLessThanOrEqual(640);
    await page.setViewportSize({ width: 1280, height: 720 });

    await open('library.html', '#function=total&pass=prefetch');
    await page
      .locator('.remark .name', { hasText: /^sizes$/ })
      .first()
      .click();
    expect(await texts('.line:first-child .lit')).toEqual(['sizes_17(D)']);
    await page.locator('.remark summary').first().click();
    expect(await texts('.remark details[open] dt')).toEqual(await texts('.remark figure:has([open]) th'));
  });

  test('a refutation shows under all passes, and a function that is gone says why', async () => {
    const wrong = ['--load=examples/checking/wrong-pass.js', '--passes=ccp,shift-divide', '--validate', '--no-smt'];
    reportOn('wrong.html', ['examples/checking/average.ir', ...wrong], 1);
    await open('wrong.html', '#pass=0');
    expect(await texts('nav [aria-current] .verdict, #notes .verdict')).toEqual([
      'refuted',
      expect.stringMatching(/^pass 2, shift-divide: refuted/),
    ]);

    const module = parse('static int one () { return 1; } int main () { x = one (); return x; }');
    await openReport('gone', module, { level: 2 });
    await open('library.html', '#function=one&pass=0');
    expect(await texts('.notice')).toEqual([
      expect.stringMatching(/^Pass \d+, \w+, removed this function from the module: \w/),
    ]);
    await openReport(
      'left',
      parse('void nested (void) __attribute__((unsupported("nested functions", "n.c", 3)));'),
      {},
    );
    expect(await texts('.notice')).toEqual(['No pass saw this function: it uses nested functions.']);
  });

  test('a report grows by little for each loop, and reads back whole', async () => {
    const sizes = [];
    for (const count of [1, 101]) {
      const loops = Array.from({ length: count }, (_, at) => {
        const [head, next] = [at + 3, at + 4];
        return `<bb ${head}>: # i_${at} = PHI <0(${head - 1}), j_${at}(${head})>\n u_${at} = i_${at} + 0; k_${at} = MEM[(long *)key + u_${at} * 8];
          MEM[(long *)a + k_${at} * 8] = ${at}; j_${at} = i_${at} + 1; if (j_${at} < n) goto <bb ${head}>; else goto <bb ${next}>;`;
      });
      const text = `void f (long * restrict a, long * key, long n) { <bb 2>: ${loops.join('\n')} <bb ${count + 3}>: return; }`;
      await openReport('loops', parse(text), { level: 3 });
      sizes.push(statSync(join(folder, 'library.html')).size);
    }
    // 2,000 loops must stay under 20 MB.
    expect((sizes[1] - sizes[0]) / 100).toBeLessThan(2000);
    expect((await texts('nav .changed')).length).toBeGreaterThan(1);
    await choosePass('all passes');
    await press('C');
    expect((await texts('.line code')).join()).toContain('k_100 * 8] = 100;');
  });

  describeWith(['GCC', 'GCC plugin headers'], 'a report on C', () => {
    test('shows the source and its header beside the listing, linked both ways', async () => {
      writeFileSync(join(folder, 'mix.h'), '\n\n\nstatic inline int mix (int x) { return x * 77; }\n');
      writeFileSync(
        join(folder, 'm.c'),
        '#include "mix.h"\nvoid f (int *p, int n)\n{\n  p[0] = n + 5;\n  p[9] = mix (n);\n}\n',
      );
      reportOn('c.html', [join(folder, 'm.c'), '--passes=inline']);
      await open('c.html', '#function=f');
      const product = page.locator('.line', { hasText: '* 77' });
      expect(await product.locator('small').allTextContents()).toEqual(['', 'mix.h:4']);
      await page.locator('#source .used', { hasText: 'p[0]' }).click();
      expect(await texts('.cursor code')).toEqual([expect.stringContaining('+ 5'), expect.stringContaining('+ 5')]);
      expect(await product.getAttribute('class')).not.toContain('from-source');
      await product.click();
      await eventually(() => texts('#source .current code')).toEqual([expect.stringContaining('return x * 77')]);
    });

    test('puts each cycle chart under its own loop, when loops share a line', async () => {
      reportOn('charts.html', ['tests/programs/cases/prefetch-kernels.c', '--target=riscv64', '-O3']);
      await open('charts.html', '#function=main&pass=modulo-schedule');
      const pairs = await page.$$eval('.row:has(.chart)', (rows) =>
        rows.flatMap((row) =>
          [...row.querySelectorAll('.chart caption')].map(({ textContent }) => [
            /<bb \d+>/.exec(textContent)[0],
            row.querySelector('.heading .name').textContent,
          ]),
        ),
      );
      expect(pairs.length).toBeGreaterThan(1);
      for (const [charted, heading] of pairs) expect(heading).toBe(charted);
    });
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
    await page.locator('.name', { hasText: /^t0$/ }).first().click();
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
