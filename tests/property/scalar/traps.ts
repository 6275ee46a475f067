/** Programs on either side of one legality check, which general generators seldom hit. */
import type { Random } from '../../../src/check/random.ts';

/** A store that only a later iteration may read, at the same or a neighbouring index. */
export function carriedStores(random: Random): string {
  const index = (): string => random.pick(['i', 'next', 'after']);
  const written = index();
  return `
int test (int a)
{
  int cells[8];
  <bb 2> :
  <bb 3> :
  # i = PHI <0(2), next(3)>
  # sum = PHI <0(2), more(3)>
  next = i + 1;
  after = i + 2;
  cells[${random.chance(0.8) ? written : index()}] = 5;
  x = cells[${index()}];
  more = sum ^ x;
  cells[${written}] = a;
  if (next < 4) goto <bb 3>; else goto <bb 4>;
  <bb 4> :
  return more;
}`;
}

/** Index arithmetic that comes back into bounds, in a narrow type perhaps only by wrapping. */
export function wrappingIndices(random: Random): string {
  const [type, bits] = random.pick([
    ['unsigned char', 8],
    ['unsigned int', 32],
    ['int', 32],
    ['long', 16],
    ['unsigned long', 32],
  ] as const);
  const offset = random.integer(1, 3);
  const added = type.startsWith('unsigned') && type !== 'unsigned long' ? 2 ** bits - offset : offset;
  return `
int test (unsigned int a, int *p)
{
  low = a & 3;
  safe = low + 3;
  i = (${type}) safe;
  moved = i + ${added};
  wide = (unsigned long) moved;
  bytes = wide ${random.pick(['* 4', '<< 2', '* 12'])};
  q = p + bytes;
  x = *q;
  return x;
}`;
}

/** A callee that overflows on some inputs, with or without wrapping, under a caller of either kind. */
export function mixedOverflow(random: Random): string {
  const wrapv = (chance: number): string => (random.chance(chance) ? '__attribute__((wrapv))' : '');
  return `
${wrapv(0.8)} int scaled (int x)
{
  y = x * ${random.integer(2, 9)};
  return y;
}
${wrapv(0.5)} int test (int a)
{
  b = scaled (a);
  return b;
}`;
}
