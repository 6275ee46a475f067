/** Compiles, optimizes and runs a program: node examples/tiny-language/main.js FILE */
import { readFileSync } from 'node:fs';
import { optimize, run } from 'gimple-optc';
import { compile } from './compile.js';

const module = compile(readFileSync(process.argv[2], 'utf8'));
const plain = run(module);
const optimized = run(optimize(module, { level: 2 }).module);
process.stdout.write(optimized.stdout);
console.log(`${plain.statements} statements executed as compiled, ${optimized.statements} after -O2`);
