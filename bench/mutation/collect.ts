/** Stands in for `vitest` in the bundle: it collects the tests, so that one warm thread can run any of them often. */
import { readFileSync } from 'node:fs';
import { chai, expect } from 'vitest';

export interface Test {
  readonly title: string;
  readonly body: () => unknown;
}

type Body = (...args: unknown[]) => unknown;

export const tests: Test[] = [];
const suites: string[] = [];

function withTables(define: (title: string, body: () => unknown) => void) {
  const table = (spread: boolean) => (rows: unknown[]) => (title: string, body: Body) => {
    rows.forEach((row, at) => {
      const args = spread && Array.isArray(row) ? row : [row];
      const label = typeof args[0] === 'string' ? args[0].slice(0, 60) : `row ${at + 1}`;
      define(title === '%s' ? label : `${title} [${label}]`, () => body(...args));
    });
  };
  return Object.assign(define, { each: table(true), for: table(false) });
}

export const describe = withTables((title, body) => {
  suites.push(title);
  body();
  suites.pop();
});

export const test = withTables((title, body) => tests.push({ title: [...suites, title].join(' > '), body }));

chai.Assertion.addMethod('toMatchFileSnapshot', function (this: object, path: string) {
  if (chai.util.flag(this, 'object') !== readFileSync(path, 'utf8')) throw new Error(`the result is not ${path}`);
});

export { expect, test as it };
