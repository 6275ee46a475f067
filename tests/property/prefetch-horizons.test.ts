/**
 * Rows, work lists, linked lists and bounds in records, each with the faults that must keep a look-ahead away. Every
 * array ends where the original stops reading it, so the interpreter stops at a look-ahead that goes too far.
 */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { formatOutcome, run } from '../../src/exec/run.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { runFactor, seedOffset } from './harness.ts';

const CELLS = 16;
/** No index of any array. */
const WILD = 99_999;
const ints = (values) => new Uint8Array(Int32Array.from(values).buffer);
const keys = (length) => Array.from({ length }, (_, at) => (at * 7) % CELLS);
const at = (name, array, index) => `${name}_at = &MEM <int> [${array} + ${index} * 4];`;
const get = (name, array, index) => `${name} = MEM <int> [${array} + ${index} * 4];`;
const cases =
  (hazard) =>
  (wanted, code, otherwise = '') =>
    hazard === wanted ? code : otherwise;

/** `kernel` gives the listing, `inputs` the argument lists, and `sign` is in the remark when the pass looks that far. */
function check({ shapes, kernel, inputs, sign, least }) {
  const RUNS = 60 * runFactor;
  const tally = { fired: 0, calls: 0, defined: 0 };
  const settings = fc.record({
    latency: fc.constantFrom(1, 50, 120),
    size: fc.constantFrom(0, 200),
    samples: fc.boolean(),
  });
  const property = fc.property(shapes, settings, (shape, { latency, size, samples }) => {
    const before = parse(kernel(shape));
    const options = {
      passes: `prefetch{trip-count-ratio=0,skip-cached=${samples},max-lines-ahead=5,max-unrolled-insns=${size},min-insn-to-prefetch-ratio=0,min-insn-to-mem-ratio=0}`,
      params: { 'prefetch-latency': latency, 'l2-cache-size': 1 },
      verifyEach: true,
      remarks: true,
    };
    const { module: after, remarks } = optimize(before, options);
    const fired = remarks.some(({ kind, message }) => kind === 'applied' && sign.test(message));
    if (fired) tally.fired++;
    if (fired) expect(optimize(after, options).module).toBe(after);
    for (const input of inputs(shape)) {
      const [expected, actual] = [before, after].map((module) => {
        const args = input.map((argument) => (Array.isArray(argument) ? ints(argument) : argument));
        const { outcome } = run(module, { entry: 'f', args, fuel: 100_000 });
        const left = args.map((argument) =>
          argument instanceof Uint8Array ? Buffer.from(argument).toString('hex') : '',
        );
        return { outcome: formatOutcome(outcome), stopped: outcome.kind === 'stopped', left };
      });
      tally.calls++;
      if (expected.stopped) continue;
      tally.defined++;
      expect(actual).toEqual(expected);
    }
  });
  fc.assert(property, { seed: 1 + seedOffset, numRuns: RUNS });
  expect(tally.fired / RUNS).toBeGreaterThan(least);
  expect(tally.defined / tally.calls).toBeGreaterThan(0.7);
}

/** A table wide enough that sampled addresses count as spread. */
const TABLE = new Array(CELLS * 256).fill(3);
const gather = (key) => `far = ${key} * 256; ${get('v', 'table', 'far')}`;

test('look-ahead across rows', () => {
  const hazards = [
    'skips rows',
    'every other row',
    'short of the end',
    'moves the end',
    'long rows only',
    'leaves',
    'own counter',
  ];
  const kernel = ({ rotated, outerRotated, handedOn, hazard }) => {
    const when = cases(hazard);
    return `int f (int * restrict start, int * restrict index, int * restrict table, int rows, int stop) {
      int r; int k; int s; int t; int u; int w; int begin; int j;
      <bb 2> : ${handedOn ? 'first = *start;' : ''}
      <bb 3> :
      # r = PHI <0(2), r1(10)>
      # s = PHI <0(2), w(10)>
      ${handedOn ? '# begin = PHI <first(2), end(10)>' : ''}
      ${outerRotated ? '' : 'if (r < rows) goto <bb 4>; else goto <bb 11>;'}
      <bb 4> :
      ${handedOn ? '' : get('begin', 'start', 'r')}
      following = r + 1; ${get('end', 'start', 'following')}
      r1 = r + ${when('every other row', 2, 1)};
      bound = end + ${when('short of the end', -1, 0)};
      ${when('moves the end', 'MEM <int> [start + rows * 4] = stop;')}
      ${when('leaves', 'if (begin >= stop) goto <bb 11>; else goto <bb 12>;')}
      <bb 12> :
      ${when('skips rows', 'if (begin >= stop) goto <bb 9>; else goto <bb 5>;')}
      <bb 5> :
      least = begin + ${when('long rows only', 3, 0)};
      ${rotated || hazard === 'long rows only' ? 'if (least < bound) goto <bb 6>; else goto <bb 9>;' : ''}
      <bb 6> :
      # k = PHI <begin(5), k1(8)>
      # j = PHI <0(5), j1(8)>
      # t = PHI <s(5), u(8)>
      ${rotated ? '' : 'if (k < bound) goto <bb 7>; else goto <bb 9>;'}
      <bb 7> :
      ${get('key', 'index', when('own counter', 'j', 'k'))} ${gather('key')} u = t + v; k1 = k + 1; j1 = j + 1;
      ${rotated ? 'if (k1 < bound) goto <bb 8>; else goto <bb 9>;' : ''}
      <bb 8> : goto <bb 6>;
      <bb 9> :
      # w = PHI <${[rotated ? 'u(7)' : 't(6)', (rotated || hazard === 'long rows only') && 's(5)', when('skips rows', 's(12)')].filter(Boolean)}>
      ${outerRotated ? 'if (r1 < rows) goto <bb 10>; else goto <bb 11>;' : ''}
      <bb 10> : goto <bb 3>;
      <bb 11> : return s; }`;
  };
  /** Each is a list of starts. What the hazard keeps from being read is cut off the end of `index`. */
  const inputs = ({ hazard }) =>
    [[0, 4, 4, 8, 10, 12, 14], [2, 9, 1, 6, 8, 10, 12], [0, 1, 2], [5, 9, 0], []].map((starts) => {
      const [rows, last, stop] = [Math.max(0, starts.length - 1), Math.max(0, ...starts), starts.at(-2) ?? 0];
      const unread = { 'short of the end': last - 1, 'own counter': 7 }[hazard];
      const length = unread ?? (hazard && starts.at(-1) === last ? stop : last);
      return [starts, keys(length), TABLE, rows, stop];
    });
  const shapes = fc.record({
    rotated: fc.boolean(),
    outerRotated: fc.boolean(),
    handedOn: fc.boolean(),
    hazard: fc.oneof(fc.constant(undefined), fc.constantFrom(...hazards)),
  });
  check({ shapes, kernel, inputs, sign: /across rows/, least: 0.25 });
});

test('look-ahead in a work list', () => {
  const hazards = ['shrinks', 'overwrites', 'leaves', 'no restrict'];
  const kernel = ({ type, rotated, comparison, hazard }) => {
    const when = cases(hazard);
    const qualifier = when('no restrict', '', 'restrict');
    const leave = (head, tail, to) => `if (${head} ${comparison} ${tail}) goto <bb ${to}>; else goto <bb 9>;`;
    return `int f (int * ${qualifier} queue, int * ${qualifier} link, int * ${qualifier} table, ${type} count, ${type} stop) {
      ${type} head; ${type} tail; ${type} tail2; int s;
      <bb 2> :
      <bb 3> :
      # head = PHI <0(2), head1(8)>
      # tail = PHI <count(2), tail2(8)>
      # s = PHI <0(2), t(8)>
      ${rotated ? '' : leave('head', 'tail', 4)}
      <bb 4> :
      ${when('leaves', 'if (head == stop) goto <bb 9>; else goto <bb 5>;')}
      <bb 5> :
      ${when('overwrites', 'MEM <int> [queue + head * 4] = 5;')}
      ${get('node', 'queue', 'head')} ${get('key', 'link', 'node')} ${gather('key')}
      t = s + v; head1 = head + 1; MEM <int> [table + far * 4] = t;
      if (head < stop) goto <bb 6>; else goto <bb 7>;
      <bb 6> :
      ${when('shrinks', 'tail1 = tail - 1;', 'MEM <int> [queue + tail * 4] = key; tail1 = tail + 1;')}
      <bb 7> :
      # tail2 = PHI <tail(5), tail1(6)>
      ${rotated ? leave('head1', 'tail2', 8) : ''}
      <bb 8> : goto <bb 3>;
      <bb 9> : return s; }`;
  };
  const inputs = ({ hazard }) =>
    [
      [1, 0],
      [1, 9],
      [14, 3],
      [30, 12],
    ].map(([count, stop]) => {
      const given = hazard === 'overwrites' ? new Array(count).fill(WILD) : keys(count);
      const queue = [...given, ...new Array(stop).fill(WILD)];
      if (hazard === 'leaves') queue.fill(WILD, stop);
      return [
        hazard === 'shrinks' ? queue.slice(0, Math.max(1, count - stop)) : queue,
        keys(CELLS),
        TABLE,
        count,
        stop,
      ];
    });
  const shapes = fc.record({
    type: fc.constantFrom('int', 'long', 'unsigned long'),
    rotated: fc.boolean(),
    comparison: fc.constantFrom('<', '!='),
    hazard: fc.oneof(fc.constant(undefined), fc.constantFrom(...hazards)),
  });
  check({ shapes, kernel, inputs, sign: /as far as tail/, least: 0.4 });
});

test('look-ahead along linked lists', () => {
  const hazards = ['finds', 'relinks', 'rare'];
  const kernel = ({ form, hazard }) => {
    const when = cases(hazard);
    const start = form === 'embedded' ? 'first = &nodes[key];' : 'first = heads[key];';
    // Past the place where a hazard stops the walk, the list leads nowhere.
    const last = hazard ? '(struct node *) 8' : '0';
    return `struct node { int value; struct node * next; char rest[1008]; };
    struct node nodes[4] = { { 1, &nodes[1] }, { 2, &nodes[2] }, { 3, ${last} }, { 3, ${last} } };
    struct node * heads[4] = { &nodes[0], 0, &nodes[2], &nodes[3] };
    int f (int * restrict index, int n) {
      int i; int s; int t; int w; struct node * p; struct node * first;
      <bb 2> :
      <bb 3> :
      # i = PHI <0(2), i1(10)>
      # s = PHI <0(2), w(10)>
      if (i < n) goto <bb 4>; else goto <bb 11>;
      <bb 4> : ${get('key', 'index', 'i')} ${start}
      ${when('relinks', 'nodes[2].next = 0B; nodes[3].next = 0B;')}
      ${when('rare', 'if (key > 3) goto <bb 5>; else goto <bb 10>;')}
      <bb 5> : ${form === 'guarded' ? 'if (first != 0B) goto <bb 6>; else goto <bb 10>;' : ''}
      <bb 6> :
      # p = PHI <first(5), next(9)>
      # t = PHI <s(5), u(9)>
      ${form === 'tests first' ? 'if (p != 0B) goto <bb 7>; else goto <bb 10>;' : ''}
      <bb 7> : v = p->value; u = t + v;
      ${when('finds', 'if (v == 3) goto <bb 10>; else goto <bb 8>;')}
      <bb 8> : next = p->next;
      ${form === 'tests first' ? '' : 'if (next != 0B) goto <bb 9>; else goto <bb 10>;'}
      <bb 9> : goto <bb 6>;
      <bb 10> :
      # w = PHI <${[form === 'tests first' ? 't(6)' : 'u(8)', form === 'guarded' && 's(5)', when('finds', 'u(7)'), when('rare', 's(4)')].filter(Boolean)}>
      ${when('relinks', 'nodes[2].next = 8B; nodes[3].next = 8B;')}
      i1 = i + 1; goto <bb 3>;
      <bb 11> : return s; }`;
  };
  const inputs = () => [0, 3, 40].map((n) => [keys(n).map((key) => key % 4), n]);
  const shapes = fc.record({
    form: fc.constantFrom('embedded', 'guarded', 'tests first'),
    hazard: fc.oneof(fc.constant(undefined), fc.constantFrom(...hazards)),
  });
  check({ shapes, kernel, inputs, sign: /after 2 links/, least: 0.15 });
});

test('look-ahead behind a test that the stores miss the bound', () => {
  const kernel = ({
    rotated,
    store,
  }) => `int f (int * record, int * restrict index, int * restrict table, int shift, int value) {
    int i; int s;
    <bb 2> : ${at('out', 'record', 'shift')}
    <bb 3> :
    # i = PHI <0(2), i1(6)>
    # s = PHI <0(2), t(6)>
    ${rotated ? '' : `${get('n', 'record', 40)} if (i < n) goto <bb 4>; else goto <bb 7>;`}
    <bb 4> : ${get('key', 'index', 'i')} ${gather('key')} t = s + v; i1 = i + 1;
    place = ${{ forwards: 'i', backwards: '-i', masked: 'key & 15', fixed: '0' }[store]};
    MEM <int> [out_at + place * 4] = value;
    ${rotated ? `${get('n', 'record', 40)} if (i1 < n) goto <bb 6>; else goto <bb 7>;` : ''}
    <bb 6> : goto <bb 3>;
    <bb 7> : return s; }`;
  // A store that hits the bound ends the loop at once, and `index` ends there too.
  const inputs = ({ store }) =>
    [20, 21, 25, 33, 39, 40, 41, 45, 59, 60].map((shift) => {
      const places = keys(20).map((key, i) => shift + { forwards: i, backwards: -i, masked: key, fixed: 0 }[store]);
      const length = places.includes(40) ? places.indexOf(40) + 1 : 20;
      return [new Array(81).fill(20), keys(length), TABLE, shift, 0];
    });
  const shapes = fc.record({
    rotated: fc.boolean(),
    store: fc.constantFrom('forwards', 'backwards', 'masked', 'fixed'),
  });
  check({ shapes, kernel, inputs, sign: /overlap test/, least: 0.8 });
});
