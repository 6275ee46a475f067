/**
 * Formulas over truth values and bit vectors. Equal terms are one object, and each constructor normalizes, so that most
 * of what two versions of a function have in common never reaches the solver.
 */

export type BitwiseKind = 'bvand' | 'bvor' | 'bvxor';
export type BinaryKind = 'bvshl' | 'bvlshr' | 'bvashr' | 'bvudiv' | 'bvsdiv' | 'bvurem' | 'bvsrem';
type Kind =
  | 'constant'
  /** A variable, or with operands an uninterpreted function. */
  | 'symbol'
  | 'not'
  | 'and'
  | 'ite'
  | '='
  | 'bvult'
  | 'bvslt'
  | 'extract'
  | 'concat'
  | 'sign_extend'
  | 'sum'
  | 'product'
  | BitwiseKind
  | BinaryKind;

export interface Term {
  /** Above the id of each operand. */
  readonly id: number;
  readonly kind: Kind;
  /** TRUTH for a truth value. */
  readonly bits: number;
  readonly operands: readonly Term[];
  /** A constant's value, unsigned; an extract's lowest bit; a sum's constant and then its coefficients. */
  readonly numbers: readonly bigint[];
  readonly name: string;
}

export const TRUTH = 0;

/** Something that the encoding cannot or will not express. */
export class Unencodable extends Error {}

const MAX_WORK = 200_000;

export function constantIn(term: Term): bigint | undefined {
  return term.kind === 'constant' ? term.numbers[0] : undefined;
}

export const byId = (a: Term, b: Term): number => a.id - b.id;

/** Each term under some roots, operands before their users. */
export function subterms(roots: readonly Term[]): Term[] {
  const found = new Set(roots);
  for (const term of found) for (const operand of term.operands) found.add(operand);
  return [...found].sort(byId);
}

/** Makes terms, and the formulas of logic. */
export class Logic {
  private readonly known = new Map<string, Term>();
  private work = 0;
  readonly false = this.constant(0n, TRUTH);
  readonly true = this.constant(1n, TRUTH);

  /** Counts work against the limit that keeps encoding quick. */
  spend(amount: number): void {
    this.work += amount;
    if (this.work > MAX_WORK) throw new Unencodable('the function is too large to encode');
  }

  constant(value: bigint | number, bits: number): Term {
    return this.intern('constant', bits, [], [BigInt.asUintN(bits || 1, BigInt(value))]);
  }

  truth(holds: boolean): Term {
    return holds ? this.true : this.false;
  }

  /** The name is an identifier that the encoder chose; nothing from a program may stand in it. */
  symbol(name: string, bits: number, operands: readonly Term[] = []): Term {
    return this.intern('symbol', bits, operands, [], name);
  }

  not(term: Term): Term {
    if (term.kind === 'constant') return this.truth(term === this.false);
    return term.kind === 'not' ? term.operands[0] : this.intern('not', TRUTH, [term]);
  }

  and(...terms: Term[]): Term {
    return this.all(terms);
  }

  all(terms: readonly Term[]): Term {
    const parts = new Set(terms.flatMap((term) => this.conjuncts(term)));
    for (const part of parts) {
      if (part === this.false) return part;
      if (part.kind === 'not' && this.conjuncts(part.operands[0]).every((inner) => parts.has(inner))) return this.false;
    }
    if (parts.size > 1) return this.intern('and', TRUTH, [...parts].sort(byId));
    return [...parts][0] ?? this.true;
  }

  or(...terms: Term[]): Term {
    return this.any(terms);
  }

  /** What the alternatives share is taken out, so that the two arms of a branch rejoin to the condition before it. */
  any(terms: readonly Term[]): Term {
    const possible = terms.filter((term) => term !== this.false);
    if (possible.length < 2) return possible[0] ?? this.false;
    const { common, rests } = this.factor(possible);
    return this.and(common, this.not(this.all(rests.map((rest) => this.not(rest)))));
  }

  /** Splits conditions into what they all require, and what each requires besides. */
  factor(terms: readonly Term[]): { common: Term; rests: Term[] } {
    const lists = terms.map((term) => new Set(this.conjuncts(term)));
    const shared = new Set([...lists[0]].filter((part) => lists.every((list) => list.has(part))));
    const rests = lists.map((list) => this.all([...list].filter((part) => !shared.has(part))));
    return { common: this.all([...shared]), rests };
  }

  /** Whether one condition visibly includes another. */
  entails(stronger: Term, weaker: Term): boolean {
    const parts = this.conjuncts(stronger);
    return this.conjuncts(weaker).every((part) => parts.includes(part));
  }

  ite(condition: Term, ifTrue: Term, ifFalse: Term): Term {
    if (condition === this.true || ifTrue === ifFalse) return ifTrue;
    if (condition === this.false) return ifFalse;
    if (condition.kind === 'not') return this.ite(condition.operands[0], ifFalse, ifTrue);
    if (ifTrue.bits !== TRUTH) return this.intern('ite', ifTrue.bits, [condition, ifTrue, ifFalse]);
    return this.or(this.and(condition, ifTrue), this.and(this.not(condition), ifFalse));
  }

  protected intern(
    kind: Kind,
    bits: number,
    operands: readonly Term[],
    numbers: readonly bigint[] = [],
    name = '',
  ): Term {
    this.spend(1 + (operands.length >> 2));
    let key = `${kind}${bits}${name}:${numbers.join()}`;
    for (const { id } of operands) key += ` ${id}`;
    let term = this.known.get(key);
    if (!term) {
      term = { id: this.known.size, kind, bits, operands, numbers, name };
      this.known.set(key, term);
    }
    return term;
  }

  private conjuncts(term: Term): readonly Term[] {
    if (term.kind === 'and') return term.operands;
    return term === this.true ? [] : [term];
  }
}
