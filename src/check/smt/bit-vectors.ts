import { type BinaryKind, type BitwiseKind, byId, constantIn, Logic, subterms, type Term, TRUTH } from './terms.ts';

/** A sum or product with more parts than this is not opened up. */
const MAX_PARTS = 24;

type Summand = readonly [term: Term, coefficient: bigint];

/** With SMT-LIB's meaning, for a divisor other than zero and a count below the width. */
const FOLD: Readonly<Record<BinaryKind | BitwiseKind, (a: bigint, b: bigint, bits: number) => bigint>> = {
  bvand: (a, b) => a & b,
  bvor: (a, b) => a | b,
  bvxor: (a, b) => a ^ b,
  bvshl: (a, b) => a << b,
  bvlshr: (a, b) => a >> b,
  bvashr: (a, b, bits) => BigInt.asIntN(bits, a) >> b,
  bvudiv: (a, b) => a / b,
  bvurem: (a, b) => a % b,
  bvsdiv: (a, b, bits) => BigInt.asIntN(bits, a) / BigInt.asIntN(bits, b),
  bvsrem: (a, b, bits) => BigInt.asIntN(bits, a) % BigInt.asIntN(bits, b),
};

/** Bit-vector terms. Arithmetic is kept as polynomials modulo 2^bits, which a solver that works on bits cannot do. */
export class BitVectors extends Logic {
  private readonly truncations = new Map<string, Term>();

  // Arithmetic

  add(a: Term, b: Term | bigint | number): Term {
    return this.sum(a.bits, [
      [a, 1n],
      [typeof b === 'object' ? b : this.constant(b, a.bits), 1n],
    ]);
  }

  subtract(a: Term, b: Term): Term {
    return this.add(a, this.scale(b, -1n));
  }

  scale(term: Term, factor: bigint): Term {
    return this.sum(term.bits, [[term, factor]]);
  }

  complement(term: Term): Term {
    return this.add(this.scale(term, -1n), -1n);
  }

  multiply(a: Term, b: Term): Term {
    const [left, right] = [this.summands(a), this.summands(b)];
    if (left.length * right.length > MAX_PARTS && left.length > 1 && right.length > 1) return this.product(a, b);
    return this.sum(
      a.bits,
      left.flatMap(([x, c]) => right.map(([y, d]): Summand => [this.product(x, y), c * d])),
    );
  }

  binary(kind: BinaryKind, a: Term, b: Term): Term {
    const { bits } = a;
    const [left, right] = [constantIn(a), constantIn(b)];
    const shifts = kind === 'bvshl' || kind === 'bvlshr' || kind === 'bvashr';
    if (right === undefined || (shifts ? right >= bits : right === 0n)) return this.intern(kind, bits, [a, b]);
    if (left !== undefined) return this.constant(FOLD[kind](left, right, bits), bits);
    if (kind === 'bvshl') return this.scale(a, 1n << right);
    if (!shifts) return this.divideByShifting(kind, a, right) ?? this.intern(kind, bits, [a, b]);
    return this.resize(this.extract(a, Number(right), bits - Number(right)), bits, kind === 'bvashr');
  }

  bitwise(kind: BitwiseKind, first: Term, second: Term): Term {
    const { bits } = first;
    const [a, b] = first.kind === 'constant' ? [second, first] : [first, second];
    const [left, right] = [constantIn(a), constantIn(b)];
    if (left !== undefined && right !== undefined) return this.constant(FOLD[kind](left, right, bits), bits);
    if (right === 0n) return kind === 'bvand' ? b : a;
    if (b === this.constant(-1n, bits)) return kind === 'bvxor' ? this.complement(a) : kind === 'bvand' ? a : b;
    if (a === b) return kind === 'bvxor' ? this.constant(0n, bits) : a;
    return this.intern(kind, bits, [a, b].sort(byId));
  }

  // Comparisons

  /** Spelled as `difference = constant`, so that tests of neighbouring addresses share one subtraction. */
  equal(a: Term, b: Term): Term {
    if (a.bits === TRUTH) return this.ite(a, b, this.not(b));
    const parts = this.summands(this.subtract(a, b));
    const variable = parts.filter(([term]) => term.kind !== 'constant');
    if (variable.length === 0) return this.truth(parts.length === 0);
    if (a.kind !== 'sum' && b.kind !== 'sum' && variable.length === 2)
      return this.intern('=', TRUTH, [a, b].sort(byId));
    const sign = BigInt.asIntN(a.bits, variable[0][1]) < 0n ? -1n : 1n;
    const offset = parts.find(([term]) => term.kind === 'constant')?.[1] ?? 0n;
    return this.equalsNumber(this.scale(this.sum(a.bits, variable), sign), BigInt.asUintN(a.bits, -sign * offset));
  }

  less(a: Term, b: Term, signed: boolean): Term {
    const [left, right] = [constantIn(a), constantIn(b)];
    const read = (value: bigint): bigint => (signed ? BigInt.asIntN(a.bits, value) : value);
    if (left !== undefined && right !== undefined) return this.truth(read(left) < read(right));
    const lowest = signed ? 1n << BigInt(a.bits - 1) : 0n;
    if (a === b || right === lowest || left === BigInt.asUintN(a.bits, lowest - 1n)) return this.false;
    // `c < x` and `x < c + 1` are opposites, and are spelled so.
    if (left !== undefined) return this.not(this.less(b, this.constant(left + 1n, a.bits), signed));
    return this.intern(signed ? 'bvslt' : 'bvult', TRUTH, [a, b]);
  }

  isZero(term: Term): Term {
    return this.equal(term, this.constant(0n, term.bits));
  }

  /** Whether `low <= term <= high`. The bounds must lie in the term's range. */
  between(term: Term, low: bigint, high: bigint, signed: boolean): Term {
    if (low === high) return this.equal(term, this.constant(low, term.bits));
    const below = this.less(term, this.constant(low, term.bits), signed);
    return this.and(this.not(below), this.not(this.less(this.constant(high, term.bits), term, signed)));
  }

  // Widths

  extract(term: Term, low: number, bits: number): Term {
    if (bits === term.bits) return term;
    const [first, second] = term.operands;
    switch (term.kind) {
      case 'constant':
        return this.constant(term.numbers[0] >> BigInt(low), bits);
      case 'extract':
        return this.extract(first, low + Number(term.numbers[0]), bits);
      case 'sign_extend':
        if (low + bits <= first.bits) return this.extract(first, low, bits);
        break;
      case 'concat':
        if (low + bits <= second.bits) return this.extract(second, low, bits);
        if (low >= second.bits) return this.extract(first, low - second.bits, bits);
        return this.concat(
          this.extract(first, 0, low + bits - second.bits),
          this.extract(second, low, second.bits - low),
        );
      default:
        break;
    }
    return this.intern('extract', bits, [term], [BigInt(low)]);
  }

  concat(high: Term, low: Term): Term {
    const bits = high.bits + low.bits;
    if (high.kind === 'constant' && low.kind === 'constant')
      return this.constant((high.numbers[0] << BigInt(low.bits)) | low.numbers[0], bits);
    if (high.kind === 'constant' && low.kind === 'concat' && low.operands[0].kind === 'constant')
      return this.concat(this.concat(high, low.operands[0]), low.operands[1]);
    if (high.kind === 'extract') {
      const start = Number(high.numbers[0]) - low.bits;
      const [whole] = high.operands;
      if (start >= 0 && this.extract(whole, start, low.bits) === low) return this.extract(whole, start, bits);
    }
    return this.intern('concat', bits, [high, low]);
  }

  /** Truncates, or extends with zeros or the sign. */
  resize(term: Term, bits: number, signed: boolean): Term {
    if (bits <= term.bits) return this.truncate(term, bits);
    const [first, second] = term.operands;
    if (term.kind === 'ite' && this.isChoiceOfNumbers(term))
      return this.ite(first, this.resize(second, bits, signed), this.resize(term.operands[2], bits, signed));
    if (!signed || (term.kind === 'concat' && constantIn(first) === 0n))
      return this.concat(this.constant(0n, bits - term.bits), term);
    if (term.kind === 'constant') return this.constant(BigInt.asIntN(term.bits, term.numbers[0]), bits);
    return this.intern('sign_extend', bits, [term.kind === 'sign_extend' ? first : term]);
  }

  /** A term with each symbol replaced. Where that leaves nothing unknown, the result is a constant. */
  evaluate(root: Term, valueFor: (symbol: Term) => bigint): Term {
    const values = new Map<Term, Term>();
    for (const term of subterms([root])) {
      const operands = term.operands.map((operand) => values.get(operand) as Term);
      values.set(term, term.kind === 'symbol' ? this.constant(valueFor(term), term.bits) : this.remake(term, operands));
    }
    return values.get(root) as Term;
  }

  private remake(term: Term, operands: readonly Term[]): Term {
    const { kind, bits, numbers } = term;
    const [a, b, c] = operands;
    switch (kind) {
      case 'constant':
      case 'symbol':
        return term;
      case 'not':
        return this.not(a);
      case 'and':
        return this.all(operands);
      case 'ite':
        return this.ite(a, b, c);
      case '=':
        return this.equal(a, b);
      case 'bvult':
      case 'bvslt':
        return this.less(a, b, kind === 'bvslt');
      case 'extract':
        return this.extract(a, Number(numbers[0]), bits);
      case 'concat':
        return this.concat(a, b);
      case 'sign_extend':
        return this.resize(a, bits, true);
      case 'sum': {
        const scaled = operands.map((operand, at): Summand => [operand, numbers[at + 1]]);
        return this.add(this.sum(operands[0].bits, scaled), numbers[0]);
      }
      case 'product':
        return operands.reduce((product, factor) => this.multiply(product, factor));
      case 'bvand':
      case 'bvor':
      case 'bvxor':
        return this.bitwise(kind, a, b);
      default:
        return this.binary(kind, a, b);
    }
  }

  /** A quotient or remainder by a positive power of two, which needs no divider. */
  private divideByShifting(kind: BinaryKind, dividend: Term, divisor: bigint): Term | undefined {
    const { bits } = dividend;
    const count = divisor.toString(2).length - 1;
    if (divisor !== 1n << BigInt(count) || count >= bits - 1) return undefined;
    const number = (value: bigint | number): Term => this.constant(value, bits);
    if (kind === 'bvudiv') return this.binary('bvlshr', dividend, number(count));
    if (kind === 'bvurem') return this.bitwise('bvand', dividend, number(divisor - 1n));
    const towardsZero = this.ite(this.less(dividend, number(0), true), number(divisor - 1n), number(0));
    const quotient = this.binary('bvashr', this.add(dividend, towardsZero), number(count));
    return kind === 'bvsdiv' ? quotient : this.subtract(dividend, this.scale(quotient, divisor));
  }

  /** Moves inside arithmetic and bit operations, whose low bits depend on low bits only. */
  private truncate(term: Term, bits: number): Term {
    if (bits === term.bits) return term;
    const { kind, operands } = term;
    if (kind === 'sign_extend') return this.resize(operands[0], bits, true);
    if (kind === 'concat' && bits <= operands[1].bits) return this.truncate(operands[1], bits);
    if (kind === 'ite' && this.isChoiceOfNumbers(term))
      return this.ite(operands[0], this.truncate(operands[1], bits), this.truncate(operands[2], bits));
    const modular = kind === 'sum' || kind === 'product' || kind === 'bvand' || kind === 'bvor' || kind === 'bvxor';
    if (!modular) return this.extract(term, 0, bits);
    const key = `${term.id} ${bits}`;
    const truncated =
      this.truncations.get(key) ??
      this.remake(
        term,
        operands.map((operand) => this.truncate(operand, bits)),
      );
    this.truncations.set(key, truncated);
    return truncated;
  }

  private isChoiceOfNumbers({ operands }: Term): boolean {
    return operands[1].kind === 'constant' && operands[2].kind === 'constant';
  }

  private equalsNumber(term: Term, value: bigint): Term {
    const [first, second, third] = term.operands;
    if (term.kind === 'ite' && this.isChoiceOfNumbers(term))
      return this.ite(first, this.truth(constantIn(second) === value), this.truth(constantIn(third) === value));
    if (term.kind === 'sign_extend' || (term.kind === 'concat' && constantIn(first) === 0n)) {
      const inner = second ?? first;
      const narrowed = this.constant(value, inner.bits);
      const reachable = constantIn(this.resize(narrowed, term.bits, term.kind === 'sign_extend')) === value;
      return reachable ? this.equal(inner, narrowed) : this.false;
    }
    return this.intern('=', TRUTH, [term, this.constant(value, term.bits)]);
  }

  /** The constant part comes as a multiple of the term 1. */
  private summands(term: Term): Summand[] {
    const { kind, operands, numbers } = term;
    if (kind !== 'constant' && (kind !== 'sum' || operands.length > MAX_PARTS)) return [[term, 1n]];
    const parts = operands.map((operand, at): Summand => [operand, numbers[at + 1]]);
    return numbers[0] === 0n ? parts : [...parts, [this.constant(1n, term.bits), numbers[0]]];
  }

  private sum(bits: number, parts: readonly Summand[]): Term {
    const coefficients = new Map<Term, bigint>();
    for (const [part, factor] of parts) {
      for (const [term, coefficient] of this.summands(part))
        coefficients.set(term, BigInt.asUintN(bits, (coefficients.get(term) ?? 0n) + coefficient * factor));
    }
    const offset = coefficients.get(this.constant(1n, bits)) ?? 0n;
    const terms = [...coefficients.keys()].filter((term) => term.kind !== 'constant' && coefficients.get(term) !== 0n);
    if (terms.length === 0) return this.constant(offset, bits);
    if (terms.length === 1 && offset === 0n && coefficients.get(terms[0]) === 1n) return terms[0];
    terms.sort(byId);
    return this.intern('sum', bits, terms, [offset, ...terms.map((term) => coefficients.get(term) as bigint)]);
  }

  /** Of two summands, so a constant here is 1. */
  private product(a: Term, b: Term): Term {
    if (a.kind === 'constant') return b;
    if (b.kind === 'constant') return a;
    const factors = [a, b].flatMap((term) =>
      term.kind === 'product' && term.operands.length < MAX_PARTS ? term.operands : [term],
    );
    return this.intern('product', a.bits, factors.sort(byId));
  }
}
