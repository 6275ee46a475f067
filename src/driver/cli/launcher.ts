#!/usr/bin/env node
/**
 * What `optc` starts. Loading ES modules and compiling them takes longer than optimizing a small file, so the plain
 * main job runs from one script with its compiled code cached. Everything else goes to the same command as modules.
 */
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';

/** The arguments that need nothing which the command loads on demand. A file is told from a command by its dot. */
const PLAIN_ARGUMENT =
  /^(?:[^-].*\.(?![ci]$)[^.]*|-|-o|-O\d|--(?:passes|skip|function|param)=.*|--(?:remarks|stats)(?:=json)?|--time|--verify-each|\/dev\/\w+)$/;

/** These need the larger cache, which takes longer to load. */
const OTHER_PASSES = /^-O[1-9]|^--passes=(?!(?:store-merge|prefetch|,)*$)/;

const words = process.argv.slice(2);
if (words.every((word) => PLAIN_ARGUMENT.test(word))) {
  const cache = words.some((word) => OTHER_PASSES.test(word)) ? 'all' : 'main';
  const filename = `${__dirname}/main-job.cjs`;
  // Another version of Node rejects the cache, and compiles the script instead.
  const script = new Script(readFileSync(filename, 'latin1'), {
    filename,
    cachedData: readFileSync(`${filename}.${cache}.cache`),
  });
  // All output is written by then, and leaving at once saves a last garbage collection.
  script
    .runInThisContext()(require)
    .then(() => process.exit());
} else {
  const modules = './optc.js';
  import(modules);
}
