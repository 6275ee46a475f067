/** Where the programs come from: C files, folders of them, and Csmith. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { cachedFile } from './cache.ts';

export type Program = { readonly path: string } | { readonly seed: number };

export interface Source {
  readonly path: string;
  readonly text: string;
  /** What GCC needs to give the program its meaning. */
  readonly flags: readonly string[];
}

const CSMITH_HEADERS = '/usr/include/csmith';

/** The options of a DejaGnu test that change meaning. The rest steer optimization or warnings. */
const MEANINGFUL_OPTION =
  /^-(std=.*|D.*|f(wrapv|trapv|non-call-exceptions|no-strict-(overflow|aliasing)|gnu89-inline|(un)?signed-(char|bitfields)|short-enums|no-builtin.*|common))$/;

export function nameOf(program: Program): string {
  return 'seed' in program ? `csmith-${program.seed}` : basename(program.path);
}

export function programsAt(path: string): Program[] {
  if (!statSync(path).isDirectory()) return [{ path: resolve(path) }];
  const names = readdirSync(path).filter((name) => name.endsWith('.c'));
  return names.sort().map((name) => ({ path: resolve(path, name) }));
}

/** `range` is `FIRST-LAST` or one seed. */
export function csmithPrograms(range: string): Program[] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
  if (first === undefined) throw new RangeError(`'${range}' is not a range of seeds such as 1-500`);
  return Array.from({ length: Number(last) - Number(first) + 1 }, (_, at) => ({ seed: Number(first) + at }));
}

export function sourceOf(program: Program): Source {
  const path =
    'seed' in program ? cachedFile(['csmith', program.seed], '.c', () => generate(program.seed)) : program.path;
  const text = readFileSync(path, 'latin1');
  return { path, text, flags: 'seed' in program ? [`-I${CSMITH_HEADERS}`] : directedOptions(text) };
}

/** Csmith leaves a file in the folder that it runs in. */
function generate(seed: number): string {
  const cwd = mkdtempSync(join(tmpdir(), 'optc-csmith-'));
  try {
    return execFileSync('csmith', ['--seed', String(seed), '--no-argc'], { cwd, encoding: 'utf8', maxBuffer: 2 ** 26 });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** Reads `{ dg-options "..." }`, but not one that is limited to some targets. */
function directedOptions(text: string): string[] {
  const directives = text.matchAll(/\{\s*dg-(?:additional-)?options\s+(?:"([^"]*)"|\{\s*"([^"]*)"\s*\})\s*\}/g);
  const options = [...directives].flatMap(([, plain, braced]) => (plain ?? braced).split(/\s+/));
  return options.filter((option) => MEANINGFUL_OPTION.test(option));
}
