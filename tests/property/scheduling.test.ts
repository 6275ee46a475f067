import { describe, expect, it } from 'vitest';
import { Analyses } from '../../src/analysis/analyses.ts';
import { generateProgram } from '../../src/check/generator/index.ts';
import { Random } from '../../src/check/random.ts';
import { optimize } from '../../src/driver/optimize.ts';
import { CycleModel } from '../../src/exec/cycles/index.ts';
import { run } from '../../src/exec/run.ts';
import { DEFAULT_ABI } from '../../src/ir/abi.ts';
import { FunctionEditor } from '../../src/ir/editor.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { asCountedLoop } from '../../src/passes/modulo-schedule/counted-loop.ts';
import { planLoop } from '../../src/passes/modulo-schedule/plan.ts';
import { timeBlock } from '../../src/passes/schedule/timing.ts';
import { pipelineOf } from '../../src/target/pipeline/built-in.ts';
import { readTarget } from '../../src/target/read-target.ts';
import { findTarget, TARGETS } from '../../src/target/target.ts';
import { hasSchedule } from '../support/exhaustive-schedule.ts';
import { checkPass, seedOffset } from './harness.ts';

/** What the built-in pipelines lack: latencies of zero, a presence set, and alternatives whose order matters. */
const LOPSIDED = readTarget(
  { name: 'lopsided.json', text: '{"pipeline": {"file": "lopsided.md", "issueWidth": 3}}' },
  (name) => ({
    name,
    text: `
      (define_cpu_unit "left, right, extra, divider")
      (presence_set "extra" "left")
      (define_insn_reservation "alu" 0 (eq_attr "type" "alu") "left | right | extra")
      (define_insn_reservation "memory" 3 (eq_attr "type" "load,store") "left")
      (define_insn_reservation "branch" 1 (eq_attr "type" "branch") "right")
      (define_insn_reservation "slow" 5 (const_int 1) "right, divider * 2")
      (define_bypass 2 "alu" "memory")`,
  }),
);
const targets = [...TARGETS, LOPSIDED];

const ELEMENTS = ['uint8_t', 'uint16_t', 'uint32_t', 'uint32_t'];

/** The header's condition, and the counter's type, first value and step, for a loop of `n` iterations or so. */
const COUNTINGS = [
  { type: 'int', start: '0', step: '1', test: '< n' },
  { type: 'int', start: '0', step: '1', test: '<= n' },
  { type: 'int', start: '0', step: '2', test: '< n' },
  { type: 'int', start: 'n', step: '-1', test: '> 0' },
  { type: 'int', start: '0', step: '1', test: '< 5' },
  { type: 'int', start: '0', step: 'stride', test: '< n' },
  { type: 'uint32_t', start: '0', step: '1', test: '!= past' },
  { type: 'uint32_t', start: '0', step: '3', test: '<= past' },
  { type: 'uint8_t', start: '250', step: '1', test: '!= low' },
];

/** One loop in blocks `first` to `first + 2`, with chains and rings of PHIs and accesses that collide now and then. */
function writeLoop(random, first, seed, { size, trips }, declarations) {
  const { type, start, step, test } = trips ? { ...COUNTINGS[0], test: `< ${trips}` } : random.pick(COUNTINGS);
  const name = (stem) => `${stem}${first}`;
  const carried = Array.from({ length: random.integer(0, 3) }, (_, at) => `${name('c')}x${at}`);
  const values = [seed, ...carried];
  const lines = [
    `${name('wide')} = (size_t) ${name('i')};`,
    `${name('offset')} = ${name('wide')} * ${random.pick([1, 4, 4])};`,
  ];
  for (const base of ['p', 'q']) lines.push(`${name(base)} = ${base} + ${name('offset')};`);
  for (let count = random.integer(1, size); count > 0; count--) {
    const [value, element] = [`${name('v')}x${count}`, random.pick(ELEMENTS)];
    const base = random.pick([name('p'), name('p'), name('q'), name('q'), 'q']);
    const place = `MEM <${element}> [(char *)${base} + ${random.pick([0, 1, 4, 8, 12])}B]`;
    const equals = random.chance(0.05) ? '={v}' : '=';
    const kind = random.pick(['load', 'load', 'store', 'compute', 'compute']);
    if (kind === 'store')
      lines.push(`${value}n = (${element}) ${random.pick(values)};`, `${place} ${equals} ${value}n;`);
    else {
      if (kind === 'load') lines.push(`${value}n ${equals} ${place};`, `${value} = (uint32_t) ${value}n;`);
      else lines.push(`${value} = ${values.at(-1)} ${random.pick(['+', '^', '*'])} ${random.pick(values)};`);
      values.push(value);
    }
  }
  declarations.push(`${type} ${name('i')};`, ...carried.map((each) => `uint32_t ${each};`));

  const testsLast = Boolean(trips) || random.chance(0.7);
  const latch = testsLast ? first : first + 1;
  const phi = (result, initial, next) => `# ${result} = PHI <${initial}(${first - 1}), ${next}(${latch})>`;
  const phis = [phi(name('i'), start, name('next')), ...carried.map((each, at) => phi(each, at, random.pick(values)))];
  lines.splice(random.integer(0, lines.length), 0, `${name('next')} = ${name('i')} + ${step};`);
  const exit = (counter) => `if (${counter} ${test}) goto <bb ${latch}>; else goto <bb ${first + 2}>;`;
  const blocks = testsLast
    ? [...lines, exit(name('next'))]
    : [exit(name('i')), `<bb ${latch}> :`, ...lines, `goto <bb ${first}>;`];
  const results = testsLast ? values : [seed, ...carried];
  const after = [
    `${name('last')} = (uint32_t) ${name('i')};`,
    `${name('mix')} = ${random.pick(results)} * ${random.pick(results)};`,
  ];
  const result = `${name('result')} = ${name('mix')} + ${name('last')};`;
  return [`<bb ${first}> :`, ...phis, ...blocks, `<bb ${first + 2}> :`, ...after, result];
}

function loopProgram(random, _abi, shape = { size: 8 }) {
  const declarations = [];
  const lines = writeLoop(random, 3, 'b', shape, declarations);
  const isPair = !shape.trips && random.chance(0.3);
  if (isPair) lines.push(...writeLoop(random, 6, 'result3', shape, declarations));
  const restrict = random.chance(0.5) ? 'restrict' : '';
  return `uint32_t test (int a, uint32_t b, char *${restrict} p, char *q)
    {
      ${declarations.join('\n')}
      <bb 2> :
      n = a & 15; odd = a & 3; stride = odd + 1; unsignedN = (uint32_t) n; past = unsignedN + 1; low = (uint8_t) n;
      ${lines.join('\n')}
      return result${isPair ? 6 : 3};
    }`;
}

/** Operations that are defined only because the call before them would have ended the program. */
function guardedProgram(random) {
  const guarded = ['a / small', 'a % small', 'a << count', 'table[count]', 'a * a'];
  const steps = Array.from({ length: random.integer(1, 4) }, (_, at) => {
    const shared = random.pick(['', `g = s${at};`, `port ={v} s${at};`, `t${at} ={v} port;`]);
    return `${shared} v${at} = ${random.pick(guarded)}; s${at + 1} = s${at} ^ v${at};`;
  });
  return `unsigned table[8]; unsigned g; volatile unsigned port;
    void check (unsigned x) { if (x == 0) goto stop; else goto go; stop: exit (0); __builtin_unreachable (); go: return; }
    unsigned test (unsigned a, unsigned s0)
    {
      small = a & 3; count = small - 1;
      check (small);
      ${steps.join('\n')}
      return s${steps.length};
    }`;
}

describe('schedule', () => {
  it('moves nothing that may be undefined ahead of a call', () => {
    checkPass({ passes: 'schedule', programs: guardedProgram, targets, runs: 40 });
  });

  it('keeps meaning', () => {
    checkPass({
      passes: 'schedule',
      targets,
      features: { memory: 8, calls: 3, volatiles: 2 },
      runs: 120,
      inputs: 6,
      minChanged: 0.6,
    });
  });

  it('keeps meaning across the seams of its windows', () => {
    checkPass({ passes: 'schedule{window=5,lookahead=0}', targets, runs: 30, inputs: 6 });
  });

  it.each(['riscv64', 'aarch64', 'vliw4'])('never makes a block slower on %s', (name) => {
    const target = findTarget(name);
    let faster = 0;
    for (let seed = 0; seed < 40; seed++) {
      const before = generateProgram(seed + seedOffset);
      const after = optimize(before, { passes: 'schedule', target }).module;
      const [old, now] = [before, after].map(({ functions }) =>
        functions.flatMap(({ blocks }) => blocks.map((block) => timeBlock(block, pipelineOf(target)).issued)),
      );
      expect(now.filter((cycles, at) => cycles > old[at])).toEqual([]);
      faster += now.filter((cycles, at) => cycles < old[at]).length;
    }
    expect(faster).toBeGreaterThan(20);
  });
});

describe('modulo-schedule', () => {
  it('keeps the meaning of short loops with carried values and colliding accesses', () => {
    checkPass({
      passes: 'modulo-schedule{always=true}',
      programs: loopProgram,
      targets,
      runs: 250,
      inputs: 8,
      minChanged: 0.9,
    });
  });

  it.each([undefined, 'O2'])('keeps the meaning of generated programs after %s', (prepare) => {
    const features = { affineLoops: 25, indirectLoops: 3 };
    checkPass({ passes: 'modulo-schedule,schedule', prepare, targets, features, maxSteps: 3, runs: 30, inputs: 4 });
  });

  const planOf = (module, target) => {
    const [fn] = module.functions;
    const analyses = new Analyses(fn, module.abi);
    const counted = asCountedLoop(analyses.loops.all[0], analyses, new FunctionEditor(fn), 100);
    return planLoop(counted, analyses, pipelineOf(target), { always: true, maxIiFactor: 4, maxStages: 16 });
  };

  it.each(['riscv64', 'aarch64', 'vliw4'])('runs at the interval that it reports, by the cycle model of %s', (name) => {
    const target = findTarget(name);
    for (let seed = 0; seed < 12; seed++) {
      const modules = [100, 220].map((trips) => parse(loopProgram(new Random(seed), DEFAULT_ABI, { size: 8, trips })));
      const [short, long] = modules.map((module) => {
        const monitor = new CycleModel(target);
        const { module: pipelined } = optimize(module, { passes: 'modulo-schedule{always=true},schedule', target });
        run(pipelined, { entry: 'test', args: [0, 0, new Uint8Array(1000), new Uint8Array(1000)], monitor });
        return monitor.result().total;
      });
      expect((long - short) / 120).toBeLessThanOrEqual(planOf(modules[0], target).schedule.interval);
      expect(long).toBeGreaterThan(short);
    }
  });

  it.each([findTarget('aarch64'), findTarget('vliw4'), LOPSIDED])(
    'agrees with an exhaustive search on $name',
    (target) => {
      const verdicts = Array.from({ length: 20 }, (_, seed) => {
        const source = parse(loopProgram(new Random(seed), DEFAULT_ABI, { size: 2, trips: 100 }));
        const { graph, bounds, schedule } = planOf(optimize(source, { passes: 'dce' }).module, target);
        const search = (interval) => interval > 0 && hasSchedule(graph, pipelineOf(target), interval, 20_000);
        expect(search(bounds.minimum - 1)).not.toBe(true);
        expect(search(schedule.interval)).not.toBe(false);
        return search(schedule.interval - 1);
      });
      expect(verdicts).not.toContain(true);
      expect(verdicts.filter((better) => better === false).length).toBeGreaterThanOrEqual(15);
    },
  );
});
