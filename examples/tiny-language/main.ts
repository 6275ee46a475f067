/**
 * main.ts FILE           compiles, optimizes and runs a program
 * main.ts FILE --case    prints it as a case for `optc test`, under its `;;` comments
 */
import { readFileSync } from 'node:fs';
import { type Instance, instantiate, optimize, print } from 'gimple-optc';
import { compile } from './compile.js';

const [file, mode] = process.argv.slice(2);
const source = readFileSync(file, 'utf8');
const module = compile(source);

if (mode === '--case') {
  for (const [, comment] of source.matchAll(/^;; (.*)/gm)) console.log(`// ${comment}`);
  console.log(print(module));
} else {
  const instance: Instance = instantiate(optimize(module, { level: 2 }).module, {
    imports: {
      'show!'(label: bigint, value: bigint) {
        console.log(`${instance.memory.readString(Number(label))}: ${value}`);
        return value;
      },
    },
  });
  instance.exports.main();
}
