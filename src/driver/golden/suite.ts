/** Finds golden cases, and holds each to its stored dump. */
import { existsSync } from 'node:fs';
import { InputError } from '../../ir/errors.ts';
import { hunksBetween } from '../cli/dumps.ts';
import { filesUnder, isFile, readText, writeText } from '../files.ts';
import { HEADER } from './header.ts';
import { type GoldenOptions, runCase } from './index.ts';

export const CASE_FILE = /\.(ir|c)$/;

export const dumpOf = (path: string): string => path.replace(CASE_FILE, '.out');

/** `others` are the files that show no sign of being cases, such as the source of a dump. */
export function findCases(paths: readonly string[]): { cases: string[]; others: string[] } {
  const files = filesUnder(paths, CASE_FILE);
  const headed = new Set(files.filter((path) => HEADER.test(readText(path))));
  const owners = new Map<string, string>();
  for (const path of headed) {
    const other = owners.get(dumpOf(path));
    if (other) throw new InputError(`${other} and ${path} would share the dump ${dumpOf(path)}; rename one`);
    owners.set(dumpOf(path), path);
  }
  // A case that has lost its header must fail, and not drop out.
  const isCase = (path: string): boolean =>
    headed.has(path) ||
    paths.includes(path) ||
    /\/\/ *(CHECK\b|call \w+\(|optc .*--?\w)/.test(readText(path)) ||
    (isFile(dumpOf(path)) && !owners.has(dumpOf(path)));
  const cases = new Set(files.filter(isCase));
  return { cases: [...cases], others: files.filter((path) => !cases.has(path)) };
}

export type Judgement =
  { readonly kind: 'passed' | 'updated' } | { readonly kind: 'differs'; readonly hunks: readonly string[] };

/** Throws when the case cannot run, or fails a call or a check. One that has checks needs no dump, and is given none. */
export async function judgeCase(path: string, own: GoldenOptions, update: boolean): Promise<Judgement> {
  const { text, hasChecks } = await runCase(path, own);
  const dump = dumpOf(path);
  const stored = existsSync(dump) ? readText(dump) : undefined;
  if (stored === text || (stored === undefined && hasChecks)) return { kind: 'passed' };
  if (update) {
    writeText(dump, text);
    return { kind: 'updated' };
  }
  if (stored === undefined)
    throw new InputError(`there is no dump ${dump} and no CHECK line; --update writes the dump`);
  return { kind: 'differs', hunks: hunksBetween(stored, text) };
}
