import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { optc, temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const folder = temporaryFolder();

describeWith(['GCC', 'GCC plugin headers'], 'emitted C with #line', () => {
  test("gives GCC's line table the lines of the source and of its header", () => {
    writeFileSync(join(folder, 'a b.h'), 'void mark (int);\n\nstatic inline void inner (void)\n{\n  mark (1005);\n}\n');
    const source =
      '#include "a b.h"\nvoid f (int n)\n{\n  for (int i = 0; i < n; i++)\n    mark (2005);\n  inner ();\n\n  mark (2008);\n}\n';
    writeFileSync(join(folder, 'main.c'), source);
    const { stdout } = optc(['main.c', '-O2', '--emit=c', '--line-directives'], { cwd: folder });
    const assembly = execFileSync('gcc', ['-g', '-S', '-x', 'c', '-', '-o', '-'], { input: stdout, encoding: 'utf8' });
    const files = new Map(
      [...assembly.matchAll(/\.file (\d+) "([^"]*)"$/gm)].map(([, number, name]) => [number, name]),
    );
    const marks = [...assembly.matchAll(/\.loc (\d+) (\d+).*\n.*\b(\d00\d)\b/g)];
    expect(marks.map(([, file, line, mark]) => `${mark} ${files.get(file)}:${line}`)).toEqual([
      '2005 main.c:5',
      '1005 a b.h:5',
      '2008 main.c:8',
    ]);
    expect(stdout).not.toContain('as imported');
  });
});
