/**
 * Small functions with arbitrary control flow, whose accesses crowd onto a few overlapping places. Their variables
 * live in memory, so `sra` turns them into ones with many PHIs.
 */
import type { Random } from '../../../src/check/random.ts';

const DECLARATIONS = `
struct pair { unsigned int a; unsigned short b; unsigned char c; };
union word { unsigned int all; unsigned short half[2]; unsigned char byte[4]; };
unsigned int g, table[8];
struct pair shared;
const unsigned int primes[4] = { 2, 3, 5, 7 };
void touch (unsigned int *);
void event (unsigned int);
`;
const REGISTERS = ['i', 'j', 'sum'];

export function tangle(random: Random): string {
  return new Tangle(random, false).write();
}

/** A tangle whose blocks often set a variable to a constant, and test it. */
export function flags(random: Random): string {
  return new Tangle(random, true).write();
}

class Tangle {
  private readonly lines: string[] = [];
  private temporaries = 0;
  private readonly blockCount: number;
  /** Each program uses few of the places, so that it meets each often. */
  private readonly places: (() => string)[];

  constructor(
    private readonly random: Random,
    private readonly usesFlags: boolean,
  ) {
    this.blockCount = random.integer(2, 7);
    const places = [
      ...['g', '*p', '*q', 'MEM[p + 4B]', 'MEM[p + 2B]', 'table[1]', 'shared.a', 's.a', 't.a', 'u.all', 'kept'].map(
        (place) => () => place,
      ),
      () => `table[${this.index()}]`,
      () => `cells[${this.index()}]`,
      () => `*${this.define(`p + ${this.define(`${this.define(`(unsigned long) ${this.index()}`)} * 4`)}`)}`,
    ];
    this.places = random.shuffled(places).slice(0, random.integer(1, 4));
  }

  write(): string {
    const { random } = this;
    this.lines.push('<bb 2> :', 'i = 0;', 'j = a;', 'sum = b;', 'trips = 0;');
    for (let block = 0; block < this.blockCount; block++) {
      this.lines.push(`block${block}:`);
      for (let count = random.integer(0, 4); count > 0; count--) this.statement();
      if (this.usesFlags && random.chance(0.7)) this.testFlag(block);
      this.jump(block);
    }
    this.lines.push(`block${this.blockCount}:`);
    this.observe(random.pick(this.places)());
    return `${DECLARATIONS}
unsigned int test (unsigned int a, unsigned int b, unsigned int * ${random.chance(0.3) ? 'restrict' : ''} p, unsigned int * q)
{
  auto unsigned int i, j, sum, trips, kept;
  unsigned int cells[8];
  struct pair s, t;
  union word u;
  ${this.lines.join('\n  ')}
  result = sum;
  return result;
}`;
  }

  private define(expression: string): string {
    const name = `v${this.temporaries++}`;
    this.lines.push(`${name} = ${expression};`);
    return name;
  }

  private value(): string {
    const { random } = this;
    if (random.chance(0.4)) return random.pick(['a', 'b']);
    return this.define(random.chance(0.7) ? random.pick(REGISTERS) : random.pick(this.places)());
  }

  /** From 0 to 7. The counter `trips` stays below 6. */
  private index(): string {
    const start = this.random.chance(0.5) ? this.define('trips') : this.define(`${this.value()} & 3`);
    return this.random.chance(0.5)
      ? start
      : this.define(`${this.define(`(int) ${start}`)} + ${this.random.integer(0, 2)}`);
  }

  private observe(place: string): void {
    const value = this.define(`(unsigned int) ${this.define(place)}`);
    this.lines.push(`sum = ${this.define(`${this.define(`${this.define('sum')} * 33`)} ^ ${value}`)};`);
  }

  private statement(): void {
    const { random, lines } = this;
    const place = (): string => random.pick(this.places)();
    const stored = (): string => (random.chance(0.4) ? `${random.integer(0, 2)}` : this.value());
    const record = (): string => random.pick(['s', 't', 'shared', 'MEM <struct pair> [p]']);
    const operation = (): string => this.define(`${this.value()} ${random.pick(['+', '+', '*', '/'])} ${this.value()}`);
    const writers = [
      { weight: 5, write: () => lines.push(`${place()} = ${stored()};`) },
      { weight: 4, write: () => this.observe(place()) },
      {
        weight: 2,
        write: () => lines.push(`${random.pick(REGISTERS)} = ${random.chance(0.3) ? stored() : operation()};`),
      },
      { weight: 1, write: () => lines.push(`${record()} = ${random.chance(0.3) ? '{}' : record()};`) },
      { weight: 1, write: () => this.observe(random.pick(['s.b', 't.c', 'u.half[1]', 'u.byte[2]', 'primes[2]'])) },
      { weight: 0.5, write: () => lines.push(`${random.pick(['s.b', 't.c', 'u.half[0]'])} = 7;`) },
      { weight: 0.7, write: () => lines.push(random.pick(['touch (&kept);', 'event (a);', 'cells ={v} {CLOBBER};'])) },
    ];
    random.weighted(writers).write();
  }

  private testFlag(block: number): void {
    const { random, lines } = this;
    lines.push(`if (${this.value()} < ${this.value()}) goto set${block}; else goto test${block};`);
    lines.push(`set${block}:`, `i = ${random.integer(0, 2)};`, `test${block}:`);
    lines.push(`j = ${this.define(`${this.define('i')} + 1`)};`);
    const forward = `block${random.integer(block + 1, this.blockCount)}`;
    lines.push(`if (${this.define('j')} == 2) goto ${forward}; else goto rest${block};`, `rest${block}:`);
  }

  /** Every edge that goes back uses up one of a few trips. */
  private jump(block: number): void {
    const { random, lines } = this;
    const next = `block${block + 1}`;
    const forward = `block${random.integer(block + 1, this.blockCount)}`;
    if (random.chance(0.2)) return;
    if (random.chance(0.45)) {
      const right = random.chance(0.5) ? `${random.integer(0, 2)}` : this.value();
      lines.push(
        `if (${this.value()} ${random.pick(['<', '>=', '==', '!='])} ${right}) goto ${forward}; else goto ${next};`,
      );
      return;
    }
    const trips = this.define('trips');
    lines.push(
      `if (${trips} < 5) goto again${block}; else goto ${random.chance(0.7) ? next : forward};`,
      `again${block}:`,
    );
    lines.push(`trips = ${this.define(`${trips} + 1`)};`);
    if (random.chance(0.4)) this.statement();
    lines.push(`goto block${random.integer(Math.max(block - 3, 0), block)};`);
  }
}
