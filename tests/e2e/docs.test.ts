/**
 * Runs the examples in the README and the guides: an `ir` block must parse, a `js` block must run and print what its
 * `// =>` comments say, and a `console` block must print what it shows, where a line of `...` stands for any lines.
 */
import { exec } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from '../../src/ir/text/parse.ts';
import { OPTC, ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const scratch = temporaryFolder();
const guides = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((file) => file.endsWith('.md'));
const pages = ['README.md', ...guides.map((file) => `docs/${file}`)];

/** A folder that looks like the checkout, with `optc` on the path, in which an example can write files. */
function workFolder() {
  const folder = mkdtempSync(join(scratch, 'example-'));
  for (const name of ['examples', 'tests', 'dist']) symlinkSync(join(ROOT, name), join(folder, name));
  mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/gimple-optc'));
  symlinkSync(OPTC, join(folder, 'node_modules/.bin/optc'));
  symlinkSync(join(ROOT, 'node_modules/.bin/tsx'), join(folder, 'node_modules/.bin/tsx'));
  return folder;
}

function shell(command, cwd) {
  const env = { ...process.env, PATH: `${cwd}/node_modules/.bin:${process.env.PATH}` };
  return new Promise((resolve) => {
    exec(`{ ${command}\n} 2>&1`, { cwd, env, shell: 'bash', maxBuffer: 2 ** 26 }, (error, output) =>
      resolve({ error, output }),
    );
  });
}

function patternFor(expected) {
  const literal = (line) => `${line.replace(/[^\w ]/g, '\\$&')}\\n`;
  return new RegExp(`^${expected.map((line) => (line.trim() === '...' ? '(?:.*\\n)*?' : literal(line))).join('')}$`);
}

const RUNNERS = {
  ir: (code) => expect(parse(code).functions.length).toBeGreaterThan(0),
  async js(code) {
    const folder = workFolder();
    writeFileSync(join(folder, 'example.mjs'), code);
    const { error, output } = await shell('node example.mjs', folder);
    expect(error, output).toBeNull();
    expect(output).toMatch(patternFor([...code.matchAll(/\/\/ => ?(.*)/g)].map(([, line]) => line)));
  },
  async console(code) {
    const folder = workFolder();
    for (const [, command, shown] of code.matchAll(/^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm)) {
      const { output } = await shell(command, folder);
      const expected = shown.split('\n').slice(0, -1);
      if (!patternFor(expected).test(output)) expect(output, command).toBe(shown);
    }
  },
};

for (const page of pages) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const examples = [...text.matchAll(/^```(ir|js|console)\n([\s\S]*?)^```/gm)].map(({ 1: kind, 2: code, index }) => {
    const needsGcc =
      kind === 'console' ? /^\$ .*(\.c\b|\bgcc\b)/m.test(code) : kind === 'js' && code.includes('importC(');
    return { kind, code, line: text.slice(0, index).split('\n').length, needsGcc };
  });
  const runAll = (list) => test.concurrent.each(list)('$kind at line $line', ({ kind, code }) => RUNNERS[kind](code));

  describe(page, () => {
    test('links lead somewhere', () => {
      const links = [...text.matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, link]) => link);
      expect(links.filter((link) => !existsSync(join(ROOT, dirname(page), link)))).toEqual([]);
    });
    runAll(examples.filter(({ needsGcc }) => !needsGcc));
  });
  const withGcc = examples.filter(({ needsGcc }) => needsGcc);
  if (withGcc.length > 0) describeWith(['GCC', 'GCC plugin headers'], `${page}, its C examples`, () => runAll(withGcc));
}
