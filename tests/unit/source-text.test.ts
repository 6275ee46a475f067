import { expect, test } from 'vitest';
import { Analyses, parse } from '../../src/index.ts';

/** The last statement of a function that has these parameters and statements. */
function lastOf(parameters, body) {
  const module = parse(`struct row { int key; int cells[4]; char tag; };
    struct row table[8];
    int g (int);
    void f (${parameters}) { ${body} return; }`);
  const [fn] = module.functions;
  const last = fn.blocks.at(-1).statements.at(-1);
  return { fn, last, source: new Analyses(fn, module.abi).source };
}

const GATHER = `long _1, _2, _4, _5; int _3, k; int * _6; long * _7; long _8;
  _1 = (long) i; _2 = _1 * 4; _6 = ids + _2; k_9 = *_6; _4 = (long) k_9; _5 = _4 * 8; _7 = sizes + _5; _8 = *_7;`;

test.each([
  ['sizes[k]', 'long * sizes, int * ids, int i', GATHER],
  [
    'p[i - 1] = 0',
    'int * p, unsigned long i',
    'unsigned long _1, _2; int * _3; _1 = i + 4611686018427387903; _2 = _1 * 4; _3 = p + _2; *_3 = 0;',
  ],
  ['p[i].cells[2] = 1', 'struct row * p, long i', 'MEM[(int *)p + 12B + i * 24] = 1;'],
  ['p->cells[i + 1] = 1', 'struct row * p, long i', 'MEM[(int *)p + 8B + i * 4] = 1;'],
  ['p[-1].tag = 1', 'struct row * p', 'MEM[(char *)p + -4B] = 1;'],
  ['table[i].key = 1', 'long i', 'MEM[(int *)&table + i * 24] = 1;'],
  ['((int *) p)[i] = 1', 'void * p, long i', 'MEM[(int *)p + i * 4] = 1;'],
  ['*(int *) (p + 1) = 1', 'char * p', 'MEM[(int *)p + 1B] = 1;'],
  [
    'p[i * n + j] = 1',
    'int * p, long i, long j, long n',
    'long _1, _2, _3, _4; int * _5; _1 = n * 4; _2 = i * _1; _3 = j * 4; _4 = _2 + _3; _5 = p + _4; *_5 = 1;',
  ],
  [
    '*p = (char) ((v >> 8) & 15)',
    'char * p, int v',
    'int _1, _2; char _3; _1 = v >> 8; _2 = _1 & 15; _3 = (char) _2; *p = _3;',
  ],
  ['*p = *p - 1', 'unsigned short * p', '_1 = *p; _2 = _1 + 65535; *p = _2;'],
  ['g(a - b - 1)', 'int a, int b', 'int _1, _2; _1 = b + 1; _2 = a - _1; g (_2);'],
  ['g(a / (b * c))', 'int a, int b, int c', 'int _1, _2; _1 = b * c; _2 = a / _1; g (_2);'],
])('spells %s', (expected, parameters, body) => {
  const { last, source } = lastOf(parameters, body);
  expect(source.statement(last)).toBe(expected);
});

test('a test keeps its parentheses', () => {
  const { fn, source } = lastOf('int x', '_1 = x & 8; if (_1 != 0) goto a; else goto b; a: g (1); b:');
  expect(source.statement(fn.blocks[0].terminator)).toBe('if ((x & 8) != 0)');
});

test('in a later iteration, a name has moved on, or is computed again', () => {
  const { last, source } = lastOf('long * sizes, int * ids, int i', GATHER);
  const by = (constant) => ({ kind: 'advanced', by: { terms: [], constant } });
  const later = (values) => source.later(({ base }) => values[base]).exactAddress(last.source);
  expect(later({ i: by(48n), k: { kind: 'recomputed' } })).toBe('&sizes[ids[i + 48]]');
  expect(later({ sizes: by(64n) })).toBe('&sizes[k + 8]');
});

test('what has no spelling is a gap, and a long chain is cut', () => {
  const choice = lastOf(
    'int * p, int c',
    'int _1; <bb 2>: if (c != 0) goto <bb 3>; else goto <bb 4>; <bb 3>: <bb 4>: # _1 = PHI <1(2), 2(3)>\n *p = _1;',
  );
  expect(choice.source.statement(choice.last)).toBe('*p = ... ? 1 : 2');
  expect(choice.source.exactly(choice.last.value)).toBeUndefined();

  const steps = Array.from({ length: 200 }, (_, at) => `_${at + 2} = _${at + 1} ^ _${at + 1};`);
  const chain = lastOf('int * p', `int _1; _1 = *p; ${steps.join(' ')} *p = _201;`);
  expect(chain.source.statement(chain.last).length).toBeLessThan(600);
});
