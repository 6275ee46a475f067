import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/check/random.ts';
import { loadTarget } from '../../src/driver/target-files.ts';
import { CycleModel } from '../../src/exec/cycles/index.ts';
import { run } from '../../src/exec/run.ts';
import { InputError, UsageError } from '../../src/ir/errors.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { withParams } from '../../src/target/params.ts';
import { BUILT_IN_PIPELINES, pipelineOf } from '../../src/target/pipeline/built-in.ts';
import { readDescription } from '../../src/target/pipeline/description.ts';
import { buildAutomaton } from '../../src/target/pipeline/full-automaton.ts';
import { OPERATION_CLASSES } from '../../src/target/pipeline/operations.ts';
import { readTarget } from '../../src/target/read-target.ts';
import { DEFAULT_TARGET, findTarget } from '../../src/target/target.ts';
import { runFactor, seedOffset } from '../property/harness.ts';

const CORE = `
  (define_cpu_unit "a, b")
  (define_attr "type" "arith,mem,fp" (const_string "arith"))
  (define_attr "wide" "no,yes" (cond [(eq_attr "mode" "DF") (const_string "yes")] (const_string "no")))
  (define_reservation "any" "a | b")
  (exclusion_set "a" "b")
  (define_insn_reservation "other" 9 (eq_attr "tune" "other") "a")
  (define_insn_reservation "int" 1 (ior (eq_attr "type" "arith") (eq_attr "type" "mem")) "any")
  (define_insn_reservation "fp_narrow" 3 (and (eq_attr "type" "fp") (eq_attr "wide" "no")) "b")
  (define_insn_reservation "fp_wide" 5 (and (eq_attr "type" "fp") (eq_attr "wide" "yes")) "b * 2, (a + b)")
  (define_bypass 2 "fp_*" "int")
  (define_bypass 1 "fp_*" "fp_narrow" "feeds_accumulator")`;
const CLASSES = {
  ...Object.fromEntries(['alu', 'multiply', 'divide', 'load', 'store', 'branch'].map((name) => [name, {}])),
  ...Object.fromEntries(['add', 'multiply', 'divide'].map((name) => [`float-${name}`, { type: 'fp', mode: 'SF' }])),
  'double-add': { type: 'fp', mode: 'DF' },
};
const withClasses = (changes) =>
  JSON.stringify({
    pipeline: { file: 'core.md', issueWidth: 2, attributes: { tune: 'core' }, classes: { ...CLASSES, ...changes } },
  });
const read = (text, md = CORE) =>
  readTarget({ name: 'dir/mine.json', text }, (name) => (name === 'core.md' ? { name, text: md } : undefined));

describe('parameters', () => {
  it('override the memory system and ignore other names', () => {
    const { memory } = withParams(DEFAULT_TARGET, { 'l1-cache-line-size': '32', 'prefetch-latency': 50, other: 'x' });
    expect(memory).toEqual({ ...DEFAULT_TARGET.memory, lineSize: 32, prefetchLatency: 50 });
  });

  it.each([
    [48, 'a power of two'],
    ['', 'a whole number from 1'],
    [true, 'a whole number from 1'],
  ])('refuse a line size of %j', (size, requirement) => {
    expect(() => withParams(DEFAULT_TARGET, { 'l1-cache-line-size': size })).toThrow(`must be ${requirement}`);
  });
});

describe('target files', () => {
  it('open with a warning for each attribute that the description never reads', () => {
    const warningsOf = (text) => {
      const warnings = [];
      const readFile = (name) => ({ name, text: CORE });
      readTarget({ name: 'mine.json', text }, readFile, ({ reason }) => warnings.push(reason));
      return warnings;
    };
    expect(warningsOf(withClasses({}))).toEqual([]);
    expect(warningsOf(withClasses({ load: { tpye: 'mem' } }))).toEqual([
      expect.stringContaining("'tpye'; did you mean 'type'"),
    ]);
  });

  it('take what they leave out from the target that they extend', () => {
    const base = findTarget('riscv64');
    expect(
      read('// mine\n{"extends": "riscv64", "byteOrder": "big", "byteSwap": true, "memory": {"l1Size": 8},}'),
    ).toEqual({
      ...base,
      name: 'mine',
      description: 'based on riscv64',
      abi: { ...base.abi, byteOrder: 'big' },
      byteSwap: true,
      memory: { ...base.memory, l1Size: 8 },
    });
  });

  it('are in order when they name a pipeline, unless they say otherwise', () => {
    const texts = ['{}', '{"pipeline": "dual-issue"}', '{"pipeline": "dual-issue", "inOrder": false}'];
    expect(texts.map((text) => read(text).inOrder)).toEqual([false, true, false]);
  });

  it('map classes to reservations, and leave out guarded bypasses', () => {
    const { operations, latencies, unknownGuards } = pipelineOf(read(withClasses()));
    const [shift, add, multiply] = ['shift', 'double-add', 'double-multiply'].map((name) =>
      OPERATION_CLASSES.indexOf(name),
    );
    expect([shift, add, multiply].map((at) => operations[at].reservation)).toEqual(['int', 'fp_wide', 'fp_narrow']);
    expect([latencies[add][shift], latencies[add][multiply]]).toEqual([2, 5]);
    expect(unknownGuards).toEqual(['feeds_accumulator']);
  });

  it.each([
    ['{\n  "byteswap": true\n}', "2:3: 'byteswap' is not a known key; did you mean 'byteSwap'?"],
    ['{"__proto__": {}}', "1:2: '__proto__' is not a known key"],
    ['{"memory": {"lineSize": 48}}', "1:25: 'memory.lineSize' must be a power of two, not 48"],
    ['{"memory": {"l1Size": "32"}}', `1:23: 'memory.l1Size' must be a whole number from 1 to 65536, not "32"`],
    ['{"extends": "arch64"}', "1:13: 'extends' must be one of x86-64, aarch64"],
    ['{"version": 2}', "1:13: 'version' must be 1"],
    ['{"inOrder": true, "inOrder": false}', "1:19: 'inOrder' is given twice"],
    ['{"inOrder": true "abi": "i686"}', '1:18: not valid JSON'],
    ['', '1:1: not valid JSON'],
    ['[]', '1:1: a target must be an object'],
    ['['.repeat(100_000), '1:1: values nest deeper than the limit'],
    ['{"pipeline": {"file": "core.md"}}', "1:2: 'pipeline.issueWidth' is missing"],
    ['{"pipeline": {"file": ["core.md", "x.md"], "issueWidth": 1}}', "1:35: cannot find 'x.md'"],
  ])('refuse %#', (text, message) => {
    expect(() => read(text)).toThrow(`dir/mine.json:${message}`);
  });

  it.each([
    [{ load: { type: 'men' } }, "attribute 'type' has no value 'men'; did you mean 'mem'?"],
    [{ load: undefined }, "no reservation matches class 'load' (tune=core, type=load)"],
    [{ load: { type: 'fp' } }, `class 'load' (tune=core, type=fp); 'fp_narrow' would need (eq_attr "wide" "no")`],
  ])('name the class or attribute in %j', (changes, message) => {
    expect(() => read(withClasses(changes))).toThrow(message);
  });

  it('let a class fall back although a catch-all would match its name', () => {
    const md = `(define_cpu_unit "a") (define_attr "type" "alu,load" (const_string "alu"))
      (define_insn_reservation "slow" 2 (eq_attr "type" "load") "a")
      (define_insn_reservation "rest" 1 (eq_attr "type" "!load") "a")`;
    const { pipeline } = read('{"pipeline": {"file": "core.md", "issueWidth": 1}}', md);
    expect(pipeline.operations[OPERATION_CLASSES.indexOf('float-load')].reservation).toBe('slow');
  });

  it('refuse a class that could never issue', () => {
    const md = `${CORE} (presence_set "b" "a")`;
    expect(() => read(withClasses(), md)).toThrow(
      "class 'float-add' has the reservation 'fp_narrow', which cannot issue",
    );
  });

  it('are found by path, and built-in targets by name', async () => {
    expect(pipelineOf(await loadTarget('examples/targets/tiny.json')).units).toEqual(['issue', 'multiplier']);
    await expect(loadTarget('riscv')).rejects.toEqual(
      new UsageError("unknown target 'riscv'; did you mean 'riscv64'?"),
    );
  });
});

describe('the cycle model', () => {
  const cycles = (name, body) => {
    const monitor = new CycleModel(findTarget(name));
    run(parse(`int g; int f (int x) { ${body} }`), { entry: 'f', args: [3], monitor });
    return monitor.result().total;
  };
  const LOOP =
    '<bb 2> : goto <bb 3>; <bb 3> : # y = PHI <1(2), z(3)> z = y * x; if (z < 81) goto <bb 3>; else goto <bb 4>;';

  it.each([
    ['latency', 'riscv64', 'a = g; b = a * x; return b;', 6],
    ['a unit that is not pipelined', 'riscv64', 'a = x / 3; b = x / 5; return x;', 19],
    ['issue width', 'aarch64', 'a = x + 1; b = x + 2; c = x + 3; return x;', 2],
    ['a shared unit', 'aarch64', 'g = x; g = x; g = x; return x;', 3],
    ['a bypass', 'aarch64', 'a = g; b = a + 1; return x;', 3],
    ['a value carried round a loop', 'vliw4', `${LOOP} <bb 4> : return x;`, 17],
  ])('counts %s', (_, name, body, expected) => {
    expect(cycles(name, body)).toBe(expected);
  });
});

describe('a damaged file gives a result or a located error:', () => {
  const PIECES = [
    ...'()[]{}",|+*;:\\\n\0é',
    '/*',
    '99999',
    '-1',
    'nothing',
    '__proto__',
    'null',
    '(include "core.md")',
  ];
  const damage = (random, text) => {
    const at = random.integer(0, text.length);
    const from = random.integer(0, text.length);
    const inserted = random.pick(['', random.pick(PIECES), text.slice(from, from + random.integer(1, 40))]);
    return text.slice(0, at) + inserted + text.slice(at + random.pick([0, 1, 1, 6]));
  };
  const buildAll = (text) => {
    const description = readDescription([{ name: 'core.md', text }], (name) => ({ name, text }));
    for (const name of description.automata) buildAutomaton(description, name, 300);
  };
  const JSON_SAMPLE = readFileSync('examples/targets/tiny.json', 'utf8').replace(/\{ "file.*/, '"vliw4"');

  it.each([
    ['a description', BUILT_IN_PIPELINES['single-issue'].text, buildAll],
    ["a target's description", CORE, (text) => read(withClasses(), text)],
    ['a target with classes', withClasses(), (text) => read(text)],
    ['a target with settings', JSON_SAMPLE, (text) => read(text)],
  ])('%s', (_, sample, load) => {
    const random = new Random(1 + seedOffset);
    const runs = 500 * runFactor;
    let refused = 0;
    for (let count = 0; count < runs; count++) {
      const text = damage(random, random.chance(0.3) ? damage(random, sample) : sample);
      try {
        load(text);
      } catch (error) {
        const isLocated =
          error instanceof InputError && (error.location?.line > 0 || error.reason.includes('outgrows'));
        if (!isLocated) throw new Error(`${error.stack}\non\n${text}`);
        refused++;
      }
    }
    expect(refused / runs).toBeGreaterThan(0.3);
    expect(refused / runs).toBeLessThan(0.99);
  });
});
