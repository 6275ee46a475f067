/** The linter refuses circles of imports that run. These two layers have none among their types either. */
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

function importsIn(folder: string): Map<string, string[]> {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  return new Map(
    files.map((name) => {
      const file = join(folder, name);
      const imports = readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']*)'/g);
      return [file, Array.from(imports, ([, path]) => join(dirname(file), path))];
    }),
  );
}

/** The files that import themselves, however indirectly. */
function inCircles(imports: ReadonlyMap<string, readonly string[]>): string[] {
  return [...imports.keys()].filter((file) => {
    const reached = new Set(imports.get(file));
    for (const other of reached) for (const next of imports.get(other) ?? []) reached.add(next);
    return reached.has(file);
  });
}

test.each(['src/ir', 'src/exec'])('%s has no circle of imports', (folder) => {
  const imports = importsIn(folder);
  expect([...imports.values()].flat().filter((file) => imports.has(file)).length).toBeGreaterThan(imports.size);
  expect(inCircles(imports)).toEqual([]);
});

test('a circle is found', () => {
  expect(inCircles(new Map(Object.entries({ a: ['b'], b: ['c'], c: ['b', 'd'], d: [] })))).toEqual(['b', 'c']);
});
