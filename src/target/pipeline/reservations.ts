/** Reservations such as `(a | b) + port, divider * 3`, expanded into plain tables. */
import { LIMITS } from '../../ir/limits.ts';
import { errorAt, type Text } from './forms.ts';

/** One way to run an instruction: for each cycle from its issue, the indices of the units that it holds. */
export type ReservationTable = readonly (readonly number[])[];

/** The ways to run an instruction, the preferred one first. */
export type Alternatives = readonly ReservationTable[];

const MAX_CYCLES = 4096;
/** Bounds alternatives times cycles, which grows exponentially in `(a | b) * n`. */
const MAX_ROWS = 2 ** 18;
const NOTHING: Alternatives = [[[]]];

/** Gives a unit's or a named reservation's tables. `depth` must be passed on when it expands another reservation. */
type Lookup = (name: Text, depth: number) => Alternatives;

/** `,` binds loosest, then `|`, `+` and `*`. An earlier choice varies more slowly than a later one. */
export function expandReservation(source: Text, lookUp: Lookup, depth = 0): Alternatives {
  return new Expansion(source, lookUp).whole(depth);
}

class Expansion {
  private readonly tokens: Text[];
  private next = 0;

  constructor(
    { file, offset, text }: Text,
    private readonly lookUp: Lookup,
  ) {
    const matches = [...text.matchAll(/[,|+*()]|[^\s,|+*()]+|$/g)];
    this.tokens = matches.map((match) => ({ file, offset: offset + match.index, text: match[0] }));
  }

  whole(depth: number): Alternatives {
    const tables = this.sequence(depth);
    if (!this.accept('')) throw this.unexpected("',', '|', '+' or '*'");
    return tables;
  }

  private sequence(depth: number): Alternatives {
    let tables = this.choice(depth);
    while (this.accept(',')) tables = this.combine(tables, this.choice(depth), followedBy);
    return tables;
  }

  private choice(depth: number): Alternatives {
    let tables = this.conjunction(depth);
    while (this.accept('|')) {
      tables = tables.concat(this.conjunction(depth));
      this.checkSize(tables.length, longest(tables));
    }
    return tables;
  }

  private conjunction(depth: number): Alternatives {
    let tables = this.repetition(depth);
    while (this.accept('+')) tables = this.combine(tables, this.repetition(depth), togetherWith);
    return tables;
  }

  private repetition(depth: number): Alternatives {
    let tables = this.element(depth);
    while (this.accept('*')) {
      const { text } = this.tokens[this.next];
      if (!/^\d+$/.test(text) || Number(text) < 1) throw this.unexpected('a number of cycles, 1 or more');
      const once = tables;
      for (let count = Number(text); count > 1; count--) tables = this.combine(tables, once, followedBy);
      this.next++;
    }
    return tables;
  }

  private element(depth: number): Alternatives {
    const token = this.tokens[this.next];
    if (depth >= LIMITS.nesting) throw errorAt(token, `reservations nest deeper than the limit of ${LIMITS.nesting}`);
    if (this.accept('(')) {
      const tables = this.sequence(depth + 1);
      if (!this.accept(')')) throw this.unexpected("')'");
      return tables;
    }
    if (',|+*)'.includes(token.text)) throw this.unexpected('a unit or a reservation');
    this.next++;
    return token.text === 'nothing' ? NOTHING : this.lookUp(token, depth + 1);
  }

  private combine(left: Alternatives, right: Alternatives, join: typeof followedBy): Alternatives {
    const cycles = join === followedBy ? longest(left) + longest(right) : Math.max(longest(left), longest(right));
    this.checkSize(left.length * right.length, cycles);
    return left.flatMap((first) => right.map((second) => join(first, second)));
  }

  private checkSize(count: number, cycles: number): void {
    const [start] = this.tokens;
    if (cycles > MAX_CYCLES) throw errorAt(start, `this reservation is longer than the limit of ${MAX_CYCLES} cycles`);
    if (count * cycles > MAX_ROWS) {
      throw errorAt(start, `this reservation's alternatives add up to more than the limit of ${MAX_ROWS} cycles`);
    }
  }

  private accept(text: string): boolean {
    const found = this.tokens[this.next].text === text;
    if (found) this.next++;
    return found;
  }

  private unexpected(wanted: string): Error {
    const token = this.tokens[this.next];
    return errorAt(token, `expected ${wanted}, found ${token.text ? `'${token.text}'` : 'the end of the reservation'}`);
  }
}

function longest(tables: Alternatives): number {
  return tables.reduce((most, { length }) => Math.max(most, length), 0);
}

function followedBy(first: ReservationTable, second: ReservationTable): ReservationTable {
  return first.concat(second);
}

function togetherWith(first: ReservationTable, second: ReservationTable): ReservationTable {
  const [longer, shorter] = first.length >= second.length ? [first, second] : [second, first];
  return longer.map((units, cycle) => (cycle < shorter.length ? [...new Set([...units, ...shorter[cycle]])] : units));
}
