/** `--load`: the passes and rules that a user's modules export. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError } from '../../ir/errors.ts';
import { isRuleGroup } from '../../passes/forwprop/rules/define.ts';
import type { RuleGroup } from '../../passes/forwprop/rules/rule.ts';
import type { Pass } from '../../passes/pass.ts';
import { isFile } from '../files.ts';

export interface Loaded {
  readonly passes: readonly Pass[];
  readonly rules: readonly RuleGroup[];
}

const isPass = (value: unknown): value is Pass =>
  typeof (value as Pass)?.name === 'string' && typeof (value as Pass).run === 'function';

export async function loadModules(paths: readonly string[]): Promise<Loaded> {
  const found = new Set<unknown>();
  for (const path of paths) {
    const exported = Object.values(await importFile(path)).flat();
    if (!exported.some((value) => isPass(value) || isRuleGroup(value)))
      throw new InputError(`${path} exports no pass and no rules; export the result of definePass or defineRules`);
    for (const value of exported) found.add(value);
  }
  return { passes: [...found].filter(isPass), rules: [...found].filter(isRuleGroup) };
}

async function importFile(path: string): Promise<object> {
  if (!isFile(path))
    throw new InputError(`cannot load ${path}: ${existsSync(path) ? 'it is not a regular file' : 'no such file'}`);
  if (/\.m?ts$/.test(path)) await allowTypeScript();
  return import(pathToFileURL(resolve(path)).href).catch((error: Error) => {
    const hint = error.message.includes("package 'gimple-optc") ? "; run 'npm link gimple-optc' in its folder" : '';
    throw new InputError(`cannot load ${path}: ${error.message.replace(/ imported from .*/, '')}${hint}`);
  });
}

let allowsTypeScript = false;

async function allowTypeScript(): Promise<void> {
  if (allowsTypeScript) return;
  allowsTypeScript = true;
  const { register } = await import('node:module');
  if (!register) throw new InputError('loading TypeScript needs Node 20.6 or later');
  process.setSourceMapsEnabled(true);
  register('./typescript-worker.js', import.meta.url);
}
