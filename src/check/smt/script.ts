/** Questions for a solver, in SMT-LIB. */
import { isPowerOfTwo } from '../../ir/integers.ts';
import { subterms, type Term, TRUTH } from './terms.ts';

export interface Solver {
  /**
   * Runs a script that ends in `(check-sat)` and, if that says `sat`, runs `followUp` too. Resolves to their output, or to
   * `unknown` after the time limit, in milliseconds.
   */
  run(script: string, followUp: string, timeLimit: number): Promise<string>;
  /** The milliseconds spent in queries so far. */
  readonly timeSpent: number;
  close(): void;
}

export type Answer =
  | { readonly kind: 'unsatisfiable' }
  | { readonly kind: 'unknown'; readonly reason: string }
  | { readonly kind: 'satisfiable'; readonly model: ReadonlyMap<Term, bigint> };

export interface Question {
  readonly formula: Term;
  readonly timeLimit: number;
  /** The terms whose values a model should give. */
  readonly wanted?: readonly Term[];
  /** Leaves products and quotients uninterpreted. That is much quicker, but only 'unsatisfiable' then means anything. */
  readonly abstract?: boolean;
}

const OUT_OF_TIME: Answer = { kind: 'unknown', reason: 'the solver ran out of time' };

export function isNonlinear({ kind }: Term): boolean {
  return kind === 'product' || kind === 'bvudiv' || kind === 'bvsdiv' || kind === 'bvurem' || kind === 'bvsrem';
}

export async function ask(solver: Solver, question: Question): Promise<Answer> {
  const { formula, timeLimit, wanted = [], abstract = false } = question;
  if (formula.kind === 'constant' && formula.numbers[0] === 0n) return { kind: 'unsatisfiable' };
  if (timeLimit < 1) return OUT_OF_TIME;
  const script = new Script(abstract).write(formula, wanted);
  const followUp = wanted.length > 0 ? `(get-value (${wanted.map(nameOf).join(' ')}))` : '';
  const output = await solver.run(script, followUp, Math.round(timeLimit));
  if (output.trim() === 'unsat') return { kind: 'unsatisfiable' };
  if (output.startsWith('unknown')) return OUT_OF_TIME;
  const values = [...output.matchAll(/\(t\d+\s+(#[xb]\w+|true|false)\)/g)].map(([, text]) => readValue(text));
  if (!output.startsWith('sat') || values.length !== wanted.length)
    return { kind: 'unknown', reason: `the solver failed: ${output.trim().slice(0, 200)}` };
  return { kind: 'satisfiable', model: new Map(wanted.map((term, at) => [term, values[at]])) };
}

function readValue(text: string): bigint {
  return text.startsWith('#') ? BigInt(text.replace('#', '0')) : BigInt(text === 'true');
}

const nameOf = ({ id }: Term): string => `t${id}`;
const sortOf = ({ bits }: Term): string => (bits === TRUTH ? 'Bool' : `(_ BitVec ${bits})`);
const literal = (value: bigint, bits: number): string => `(_ bv${value} ${bits})`;

class Script {
  private readonly lines: string[] = [];
  private readonly declared = new Set<string>();

  constructor(private readonly abstract: boolean) {}

  write(formula: Term, wanted: readonly Term[]): string {
    for (const term of subterms([formula, ...wanted])) {
      const body = this.spell(term);
      this.lines.push(`(define-const ${nameOf(term)} ${sortOf(term)} ${body})`);
    }
    return `${this.lines.join('\n')}\n(assert ${nameOf(formula)})\n(check-sat)`;
  }

  private spell(term: Term): string {
    const { kind, bits, operands, numbers } = term;
    const names = operands.map(nameOf).join(' ');
    if (this.abstract && isNonlinear(term)) return this.uninterpreted(kind, term);
    switch (kind) {
      case 'constant':
        return bits === TRUTH ? String(numbers[0] === 1n) : literal(numbers[0], bits);
      case 'symbol':
        return this.uninterpreted(term.name, term);
      case 'extract':
        return `((_ extract ${Number(numbers[0]) + bits - 1} ${numbers[0]}) ${names})`;
      case 'sign_extend':
        return `((_ sign_extend ${bits - operands[0].bits}) ${names})`;
      case 'product':
        return `(bvmul ${names})`;
      case 'sum':
        return spellSum(term);
      default:
        return `(${kind} ${names})`;
    }
  }

  /** One name at different sorts is different functions. */
  private uninterpreted(stem: string, term: Term): string {
    const { operands } = term;
    const name = [stem, term.bits, ...operands.map(({ bits }) => bits)].join('.');
    if (!this.declared.has(name))
      this.lines.push(`(declare-fun ${name} (${operands.map(sortOf).join(' ')}) ${sortOf(term)})`);
    this.declared.add(name);
    return operands.length > 0 ? `(${name} ${operands.map(nameOf).join(' ')})` : name;
  }
}

/** A negative coefficient is subtracted: as a bit pattern it would cost a full multiplier. */
function spellSum({ bits, operands, numbers: [offset, ...coefficients] }: Term): string {
  const ones = BigInt.asUintN(bits, -1n);
  if (operands.length === 1 && offset === ones && coefficients[0] === ones) return `(bvnot ${nameOf(operands[0])})`;
  return operands.reduce(
    (sum, operand, at) => {
      const negative = coefficients[at] > (ones + 1n) / 2n;
      const size = negative ? ones + 1n - coefficients[at] : coefficients[at];
      const scaled = isPowerOfTwo(size)
        ? `(bvshl ${nameOf(operand)} ${literal(BigInt(size.toString(2).length - 1), bits)})`
        : `(bvmul ${nameOf(operand)} ${literal(size, bits)})`;
      return `(${negative ? 'bvsub' : 'bvadd'} ${sum} ${scaled})`;
    },
    literal(offset, bits),
  );
}
