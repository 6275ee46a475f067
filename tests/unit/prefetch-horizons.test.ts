/** Each loop here lets the look-ahead go far. Small edits to it either keep that safe, or must stop it. */
import { describe, expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { parse } from '../../src/ir/text/parse.ts';

const PASSES =
  'prefetch{skip-cached=false,trip-count-ratio=0,max-lines-ahead=1,minimum-stride=64,min-insn-to-prefetch-ratio=0,min-insn-to-mem-ratio=0}';
const PRELUDE = `typedef unsigned char byte;
  void unknown (void); void * memset (void *, int, unsigned long);
  void spoil (byte * p) { n = (long) p; q = (byte *) n; *q = 9; return; }`;

/** An edit maps pieces of a listing to their replacements. */
function edited(listing, edit: Record<string, string>): string {
  return Object.entries(edit).reduce((source, [old, replacement]) => {
    if (!source.includes(old)) throw new Error(`the listing has no '${old}'`);
    return source.replaceAll(old, replacement);
  }, listing);
}

/** `sign` is in the remark when the pass looks that far. */
function checkEdits(loop, sign, { safe, unsafe }) {
  const looksFar = (edit): boolean => {
    const source = edited(loop, edit);
    const { remarks } = optimize(parse(PRELUDE + source), { passes: PASSES, remarks: true, verifyEach: true });
    return remarks.some(({ kind, message }) => kind === 'applied' && sign.test(message));
  };
  test.each(Object.entries({ 'no edit': {}, ...safe }))('goes on with %s', (_, edit) => {
    expect(looksFar(edit)).toBe(true);
  });
  test.each(Object.entries(unsafe))('stops at %s', (_, edit) => expect(looksFar(edit)).toBe(false));
}

const GATHER = 'key = MEM <byte> [index + k * 1]; value = MEM <byte> [table + key * 1];';
const TWO_GUARDS = { 'test: if': 'if (stop != 0) goto test; else goto after; test: if' };

describe('the look-ahead across rows', () => {
  const BEGIN = 'begin = MEM <int> [start + r * 4];';
  const END = 'end = MEM <int> [start + following * 4];';
  const GUARD = 'if (begin < end) goto cell; else goto after;';
  const LATCH = 'if (next < end) goto cell; else goto after;';
  const loop = `struct halves { int low : 4; int high : 4; }; struct halves packed[99];
    void f (int * restrict start, byte * restrict index, byte * restrict table, int rows, int stop) {
      int r; int k;
    entry: goto row;
    row:
      # r = PHI <0(entry), following(after)>
      following = r + 1; ${BEGIN} ${END}
    test: ${GUARD}
    cell:
      # k = PHI <begin(test), next(cell)>
      ${GATHER} next = k + 1; ${LATCH}
    after: if (following < rows) goto row; else goto done;
    done: return; }`;
  const handedOn = (value) => ({ [BEGIN]: '', '# r': `# begin = PHI <stop(entry), ${value}(after)>\n# r` });
  const levels = [1, 2, 3, 4, 5, 6, 7, 8, 9];
  const deepNest = [
    ...levels.map((level) => `in${level}: unknown ();`),
    ...levels.toReversed().map((at) => `if (stop == ${at}) goto in${at}; else goto out${at}; out${at}:`),
  ];
  checkEdits(loop, /across rows/, {
    safe: {
      'an end that is handed on': handedOn('end'),
      'a guard the other way round': { 'begin < end': 'end > begin' },
      'no guard': { [GUARD]: 'goto cell;' },
      'a test of the old position': { 'next < end': 'k < end' },
      'a wider counter beside it': {
        'test:': 'wide = (long) begin; test:',
        '# k': '# j = PHI <wide(test), further(cell)>\n# k',
        'next =': 'further = j + 1; next =',
      },
    },
    unsafe: {
      'a second way out': { 'test:': 'if (begin == stop) goto done; else goto test; test:' },
      'a nest too deep to search for calls': {
        'after: if': `after: ${deepNest.join(' ')} last: if`,
        'following(after)': 'following(last)',
        'void f': 'const int starts[99] = {0}; void f',
        '[start +': '[&starts +',
      },
      'a bound short of the end': { '< end': '< less', 'test:': 'less = end - 1; test:' },
      'a start past the beginning': { [GUARD]: 'more = begin + 1; goto cell;', 'begin(test)': 'more(test)' },
      'every other position': { 'k + 1': 'k + 2', 'next < end': 'k < end' },
      'a faster counter in the address': {
        '# k': '# j = PHI <begin(test), further(cell)>\n# k',
        'index + k': 'index + j',
        'next =': 'further = j + 2; next =',
      },
      'a first test of the next position': {
        [`next = k + 1; ${LATCH}`]: 'goto cell;',
        'key =': 'next = k + 1; if (next < end) goto body; else goto after; body: key =',
        'next(cell)': 'next(body)',
      },
      'a test further ahead': { 'if (next < end)': 'far = k + 2; if (far < end)' },
      'narrow positions': { 'MEM <int>': 'MEM <short>', 'int k': 'short k' },
      'pointers as positions': { 'MEM <int>': 'MEM <byte *>', '* 4': '* 8', 'int k': 'byte * k', 'index + k * 1': 'k' },
      'two guards': TWO_GUARDS,
      'a switch as the guard': { [GUARD]: 'switch (stop) <default: after, case 1: cell>' },
      'a guard without signs': { 'if (begin < end)': 'a = (unsigned) begin; b = (unsigned) end; if (a < b)' },
      'a guard for empty rows': { 'begin < end': 'end == begin' },
      'a guard with another end': { 'begin < end': 'begin < stop' },
      'a guard with another beginning': { 'begin < end': 'stop < end' },
      'a gap that is handed on': { ...handedOn('more'), 'after: if': 'after: more = end + 1; if' },
      'an end that is cut when handed on': {
        [BEGIN]: 'begin = (int) narrow;',
        '# r': '# narrow = PHI <0(entry), cut(after)>\n# r',
        'int k;': 'int k; short narrow;',
        'after: if': 'after: cut = (short) end; if',
      },
      'other bits of the same byte': {
        [BEGIN]: 'low = packed[r].low; begin = (int) low;',
        [END]: 'high = packed[following].high; end = (int) high;',
      },
      'scattered beginnings': { [BEGIN]: 'at = r ^ 1; begin = MEM <int> [start + at * 4];' },
      'scattered ends': { [END]: 'at = r ^ 1; end = MEM <int> [start + at * 4];' },
      'a row number that wraps': {
        [BEGIN]: 'u = (unsigned) r; at = u + 4000000000; begin = MEM <int> [start + at * 4];',
        [END]: 'end = MEM <int> [start + 4B + at * 4];',
      },
      'ends at another stride': { [END]: 'end = MEM <int> [start + 4B + r * 8];' },
      'ends from a later row': { [END]: 'end = MEM <int> [start + 8B + r * 4];' },
    },
  });
});

describe('the look-ahead along a list', () => {
  const HEAD = 'first = MEM <struct node *> [heads + key * 8];';
  const GUARD = 'if (first != 0B) goto walk; else goto after;';
  const loop = `struct node { int value; char rest[124]; struct node * next; struct node * links[2]; };
    struct node nodes[256];
    void f (struct node ** restrict heads, byte * restrict index, int n, int stop, struct node * other) {
      int k; struct node * p; struct node * first; struct node * next;
    entry: goto outer;
    outer:
      # k = PHI <0(entry), later(after)>
      key = MEM <byte> [index + k * 1]; ${HEAD}
    test: ${GUARD}
    walk:
      # p = PHI <first(test), next(step)>
      v = p->value;
    step: next = p->next; if (next != 0B) goto walk; else goto after;
    after: later = k + 1; if (later < n) goto outer; else goto done;
    done: return; }`;
  const EMBEDDED = { [HEAD]: 'mixed = key ^ 5; first = &nodes[mixed];', [GUARD]: 'goto walk;' };
  checkEdits(loop, /after 1 link/, {
    safe: {
      'a first node that is always there': EMBEDDED,
    },
    unsafe: {
      'a second way out': { 'step:': 'if (v == stop) goto after; else goto step; step:' },
      'two guards': TWO_GUARDS,
      'a guard on another pointer': { 'first != 0B': 'other != 0B' },
      'a first node that is not loaded': { [HEAD]: 'some = key != 0; first = some ? other : 0B;' },
      'another mark for the end': { 'next != 0B': 'next != 8B' },
      'a test the wrong way round': { 'next != 0B': 'next == 0B' },
      'a test of another pointer': { 'next != 0B': 'other != 0B' },
      'a volatile link': { 'next = p': 'next ={v} p' },
      'a link from another node': { 'p->next': 'other->next' },
      'a choice of links': { ...EMBEDDED, 'p->next': 'p->links[stop]' },
    },
  });

  describe('goes past the first link, and', () =>
    checkEdits(edited(loop, EMBEDDED), /after 2 links/, {
      safe: {},
      unsafe: { 'a store that may change a link': { 'after: later': 'after: other->next = 0B; later' } },
    }));
});

describe('the look-ahead in a work list', () => {
  const APPEND = 'MEM <int> [queue + tail * 4] = node;';
  const TEST = 'if (next < longer) goto loop; else goto done;';
  const loop = `void f (int * restrict queue, byte * restrict link, byte * restrict table, int stop, byte * other) {
      int head; int tail; int longer;
    entry: last = (int) stop; goto loop;
    loop:
      # head = PHI <0(entry), next(join)>
      # tail = PHI <last(entry), longer(join)>
      node = MEM <int> [queue + head * 4]; key = MEM <byte> [link + node * 1]; value = MEM <byte> [table + key * 1];
      next = head + 1; if (value != 0) goto grow; else goto join;
    grow: ${APPEND} grown = tail + 1;
    join:
      # longer = PHI <tail(loop), grown(grow)>
      ${TEST}
    done: return; }`;
  const typed = (type) => ({
    'int head; int tail; int longer': `${type} head, tail, longer`,
    '(int) stop': `(${type}) stop`,
  });
  const unsignedTest = 'a = (unsigned long) next; b = (unsigned long) longer; if (a < b)';

  checkEdits(loop, /as far as tail/, {
    safe: {
      'a test for equality': { 'next < longer': 'next != longer' },
      'a test of the old head': { 'next < longer': 'head < longer' },
      'a table that the loop writes': { 'grown =': 'MEM <byte> [link + node * 1] = 1; grown =' },
    },
    unsafe: {
      'an unknown call': { 'grown =': 'unknown (); grown =' },
      'no way out': { [TEST]: 'goto loop;', 'done: return;': '' },
      'a second way out': {
        [TEST]: `${TEST.replace('loop', 'more')} more: ${TEST.replace('longer', 'stop')}`,
        '(join)': '(more)',
      },
      'a switch as the way out': { [TEST]: 'switch (value) <default: loop, case 1: done>' },
      'a head above the tail': { 'next < longer': 'next > longer' },
      'a tail below the head': { 'next < longer': 'longer < next' },
      'a test without signs': { ...typed('long'), 'if (next < longer)': unsignedTest },
      'a head of another sign': {
        'int head; int tail; int longer': 'long head; unsigned long tail, longer',
        '(int) stop': '(unsigned long) stop',
        'if (next < longer)': 'a = (unsigned long) next; if (a < longer)',
      },
      'a test of an address of code': { 'next < longer': 'other != spoil' },
      'narrow positions': typed('short'),
      'a tail that may wrap': typed('unsigned'),
      'long steps of the tail': { ...typed('unsigned long'), 'tail + 1': 'tail + 9000000000000000000' },
      'a tail that shrinks': { 'tail + 1': 'tail - 1' },
      'an unknown step': { 'head + 1': 'head + stop', 'next < longer': 'head < longer' },
      'a head that goes back': { 'head + 1': 'head - 1' },
      'a test further ahead': { 'if (next < longer)': 'far = head + 5; if (far < longer)' },
      'a loaded bound': { 'if (next < longer)': 'limit = *queue; if (next < limit)' },
    },
  });

  describe('trusts the nodes before the tail, and', () =>
    checkEdits(loop, /table\[key\].*as far as tail(?!.*in bounds)/, {
      safe: {},
      unsafe: {
        'a store before the tail': { 'queue + tail': 'queue + -8B + tail' },
        'a store far enough past it to wrap': {
          'queue + tail * 4': 'far + tail * 4',
          'grow:': 'grow: far = queue + 9000000000000000000;',
        },
        'a store at any place': { 'queue + tail': 'queue + stop' },
        'a store to code': { 'int * restrict queue': 'int * queue', [APPEND]: 'MEM <int> [spoil + 4B] = node;' },
        'a queue that moves': {
          'queue +': 'moved +',
          'node = MEM': 'u = (unsigned long) head; skew = u & 8; moved = queue + skew; node = MEM',
        },
        'a call that writes the queue': { [APPEND]: 'spoil (queue);' },
        'a builtin that writes the queue': { [APPEND]: 'memset (queue, 0, 64);' },
      },
    }));
});

describe('the look-ahead behind overlap tests', () => {
  const STORE = 'MEM <byte> [out + k * 1] = 1;';
  const loop = `byte object[9];
    void f (byte ** holder, byte * out, byte * restrict link, byte * restrict table, long n, long stop, byte ** restrict spare) {
      long k;
    entry: goto loop;
    loop:
      # k = PHI <0(entry), next(latch)>
      index = *holder; key = MEM <byte> [index + k * 1];
      slot = MEM <byte> [link + key * 1]; value = MEM <byte> [table + slot * 1]; ${STORE}
    latch: next = k + 1; if (next < n) goto loop; else goto done;
    done: return; }`;
  const TESTS_FIRST = {
    'index = *holder;': 'if (k < n) goto body; else goto done; body: index = *holder;',
    'if (next < n) goto loop; else goto done;': 'goto loop;',
  };
  const sometimes = (index) => ({
    ...TESTS_FIRST,
    [STORE]: `if (value != 0) goto set; else goto latch; set: to = *spare; MEM <byte> [to + ${index} * 1] = 1;`,
  });
  const storeAt = (code) => ({ [STORE]: `${code} MEM <byte> [out + at * 1] = 1;` });
  checkEdits(loop, /overlap test/, {
    safe: {
      'a store within a small table': { 'out + k': 'out + key' },
      'a store through a pointer that the loop loads': { [STORE]: 'to = *spare; MEM <byte> [to + k * 1] = 1;' },
      'an exit test before the store': TESTS_FIRST,
      'a place that has no value': storeAt('at = key / 0;'),
    },
    unsafe: {
      'a call that may write the holder': { 'latch: next': 'latch: spoil (out); next' },
      'a builtin that may write it': { [STORE]: 'memset (out, 0, 64);' },
      'a store to code': { [STORE]: 'MEM <byte> [spoil + 4B] = 1;' },
      'keys from anywhere': { 'key = MEM <byte> [index + k': 'at = k ^ stop; key = MEM <byte> [index + at' },
      'a holder that is loaded too': { 'index = *holder;': 'inner = MEM <byte **> [holder]; index = *inner;' },
      'a store at an unknown stride': storeAt('at = k * stop;'),
      'a store whose index wraps': storeAt('at = (byte) k;'),
      'a store at a multiple of an address': storeAt('a = (long) &object; b = (long) key; at = a * b;'),
      'a walk from a pointer that is not always loaded': sometimes('k'),
      'a table at a pointer that is not always loaded': sometimes('key'),
    },
  });

  describe('covers the flag that chooses the keys, and', () =>
    checkEdits(
      loop.replace(
        'index = *holder; key = MEM <byte> [index + k * 1];',
        `index = *holder; flag = MEM <byte> [&object + k * 1]; first = MEM <byte> [index + k * 1];
        fork: if (flag != 0) goto arm; else goto join;
        arm: goto join;
        join:
          # key = PHI <first(fork), 0(arm)>\n`,
      ),
      /after 3 overlap tests/,
      { safe: {}, unsafe: {} },
    ));
});
