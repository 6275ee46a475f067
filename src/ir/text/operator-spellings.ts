/** How the text spells operators. The reader and the printer share these tables. */
import type { Operator } from '../operators.ts';

type Spellings = Readonly<Partial<Record<Operator, string>>>;

/** `a + b`. The types tell the pointer operations from the plain ones. */
export const INFIX: Spellings = {
  pointerAdd: '+',
  pointerDiff: '-',
  add: '+',
  sub: '-',
  mul: '*',
  div: '/',
  rem: '%',
  exactDiv: '/[ex]',
  mulWrapped: 'w*',
  mulHigh: 'h*',
  and: '&',
  or: '|',
  xor: '^',
  shl: '<<',
  shr: '>>',
  rotl: 'r<<',
  rotr: 'r>>',
  eq: '==',
  ne: '!=',
  lt: '<',
  le: '<=',
  gt: '>',
  ge: '>=',
  uneq: 'u==',
  ltgt: '<>',
  unlt: 'u<',
  unle: 'u<=',
  ungt: 'u>',
  unge: 'u>=',
  ordered: 'ord',
  unordered: 'unord',
};

/** `MIN_EXPR <a, b>`. */
export const TREE_CODES: Spellings = { min: 'MIN_EXPR', max: 'MAX_EXPR', abs: 'ABS_EXPR', absUnsigned: 'ABSU_EXPR' };

/** `.CLZ (a)`. */
export const INTERNAL_CALLS: Spellings = { popcount: '.POPCOUNT', clz: '.CLZ', ctz: '.CTZ', mulHigh: '.MULH' };

/** The operators behind the real and the imaginary part of each call. */
export const OVERFLOW_CALLS: ReadonlyMap<string, readonly [Operator, Operator]> = new Map([
  ['.ADD_OVERFLOW', ['addWrapped', 'addOverflows']],
  ['.SUB_OVERFLOW', ['subWrapped', 'subOverflows']],
  ['.MUL_OVERFLOW', ['mulWrapped', 'mulOverflows']],
]);

/** The same for every call that gives two integers as one complex number. */
export const PAIR_CALLS: typeof OVERFLOW_CALLS = new Map([...OVERFLOW_CALLS, ['.DIVMOD', ['div', 'rem']]]);

/** Of operators spelled alike, the last wins. */
function bySpelling(spellings: Spellings): ReadonlyMap<string, Operator> {
  return new Map(Object.entries(spellings).map(([operator, spelling]) => [spelling, operator as Operator]));
}

export const BINARY_OPERATORS = bySpelling(INFIX);
export const TREE_CODE_OPERATORS = bySpelling(TREE_CODES);
export const INTERNAL_CALL_OPERATORS = bySpelling(INTERNAL_CALLS);

/** The operators whose operands may have any type, whatever the result's. */
export const FREE_OPERAND_TYPES: ReadonlySet<Operator> = new Set<Operator>([
  'convert',
  'reinterpret',
  'absUnsigned',
  'popcount',
  'clz',
  'ctz',
  ...[...OVERFLOW_CALLS.values()].flat(),
]);

export function isShift(operator: Operator): boolean {
  return operator === 'shl' || operator === 'shr' || operator === 'rotl' || operator === 'rotr';
}
