import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readText, writeText } from '../../src/driver/files.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { ROOT, temporaryFolder } from '../support/cli.ts';

const folder = temporaryFolder();
const clean = `// café\nint größe;\n${readFileSync(join(ROOT, 'examples/packets.ir'), 'utf8')}`;

test.each(
  Object.entries({
    'a byte-order mark': Buffer.from(`\ufeff${clean}`),
    'UTF-16, little-endian': Buffer.from(`\ufeff${clean}`, 'utf16le'),
    'UTF-16, big-endian': Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    'UTF-16 without a mark': Buffer.from(clean, 'utf16le'),
    'Latin-1': Buffer.from(clean, 'latin1'),
    CRLF: clean.replaceAll('\n', '\r\n'),
    tabs: clean.replace(/^ +/gm, '\t'),
    'no final newline': clean.trimEnd(),
    indentation: clean.replace(/^/gm, '    '),
    'no-break spaces': clean.replace(/^ {2}/gm, '\u00a0\u00a0'),
    'trailing blanks': clean.replaceAll('\n', '  \n'),
  }),
)("a file with %s gives the clean file's result", (_, contents) => {
  const path = join(folder, 'übung 1.ir');
  writeFileSync(path, contents);
  expect(print(parse(readText(path)))).toBe(print(parse(clean)));
});

test('a missing file and a folder are errors that say so', () => {
  expect(() => readText(join(folder, 'absent'))).toThrow('no such file');
  expect(() => readText(folder)).toThrow('it is a directory');
});

test('a replaced file keeps its permissions', () => {
  const path = join(folder, 'private');
  writeFileSync(path, 'old', { mode: 0o600 });
  writeText(path, 'new');
  expect([readText(path), statSync(path).mode & 0o777]).toEqual(['new', 0o600]);
});
