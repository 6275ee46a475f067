#!/usr/bin/env node
/**
 * What `optc` starts. Loading and compiling ES modules takes longer than optimizing a small file, so the command is
 * also built as one script, which starts from V8's code cache.
 */
import { existsSync, readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { codeIn } from './code-cache.ts';

/** A cached script cannot import ES modules, which a user's pass and the thread pool are. */
const IMPORTS_MODULES = /^(--load|-j|fuzz$|test$)/;

if (process.argv.some((word) => IMPORTS_MODULES.test(word)) || process.env.OPTC_FLAGS?.includes('--load')) {
  const modules = './optc.js';
  import(modules);
} else {
  const filename = `${__dirname}/command.cjs`;
  const cache = `${__dirname}/command.cache`;
  const cachedData = existsSync(cache) ? codeIn(readFileSync(cache)) : undefined;
  const start = new Script(readFileSync(filename, 'latin1'), { filename, cachedData }).runInThisContext();
  // All output is written by then, and leaving at once saves a last garbage collection.
  start(require, filename).finished.then(() => process.exit());
}
