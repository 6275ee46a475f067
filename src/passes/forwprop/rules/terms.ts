/** The language of rules: one grammar for patterns, results and conditions. `table.ts` says what each form means. */

export type RuleTerm = Letter | Literal | Application;

/** A variable, a constant or, in upper case, a type. */
export interface Letter {
  readonly kind: 'variable' | 'constant' | 'type';
  readonly name: string;
  /** Its place in the alphabet, which a variable shares with its type. */
  readonly slot: number;
}

export interface Literal {
  readonly kind: 'literal';
  readonly value: bigint;
}

export interface Application {
  readonly kind: 'application';
  /** An IR operator, a name for some comparison, or a function of numbers and types. */
  readonly operator: string;
  readonly operands: readonly RuleTerm[];
  /** What a conversion converts to. */
  readonly type: RuleTerm | undefined;
  /** In a commuted pattern, the operands of `cmp` have been exchanged. */
  readonly swapped: boolean;
}

/** Spellings and their operators, from the loosest binding to the tightest. */
const INFIX: readonly Readonly<Record<string, string>>[] = [
  { '||': 'either' },
  { '&&': 'both' },
  {
    '==': 'eq',
    '!=': 'ne',
    '<': 'lt',
    '<=': 'le',
    '>': 'gt',
    '>=': 'ge',
    cmp: 'cmp',
    eqne: 'eqne',
    '!cmp': 'inverse',
  },
  { '|': 'or', '^': 'xor', '&': 'and', '<<': 'shl', '>>': 'shr' },
  { '+': 'add', '-': 'sub', 'p+': 'pointerAdd', 'p-': 'pointerDiff' },
  { '*': 'mul', '/': 'div', '/[ex]': 'exactDiv', '%': 'rem' },
];
const PREFIX: Readonly<Record<string, string>> = { '-': 'neg', '~': 'not', '!': 'isFalse' };
const TOKEN = /p[+-]|!cmp|\/\[ex\]|\w+|[<>=!]=|<<|>>|&&|\|\||\S/g;

export function slotOf(name: string): number {
  return name.toLowerCase().charCodeAt(0) - 'a'.charCodeAt(0);
}

export function letter(name: string): Letter {
  const kind = name < 'a' ? 'type' : 'cde'.includes(name) ? 'constant' : 'variable';
  return { kind, name, slot: slotOf(name) };
}

export function application(
  operator: string,
  operands: readonly RuleTerm[],
  type?: RuleTerm,
  swapped = false,
): Application {
  return { kind: 'application', operator, operands, type, swapped };
}

export function parseTerm(text: string): RuleTerm {
  const parser = new TermParser(text);
  const term = parser.infix(0);
  parser.expect(undefined);
  return term;
}

class TermParser {
  private readonly tokens: readonly string[];
  private at = 0;

  constructor(private readonly text: string) {
    this.tokens = text.match(TOKEN) ?? [];
  }

  infix(loosest: number): RuleTerm {
    let left = this.prefix();
    for (;;) {
      const token = this.tokens[this.at];
      const level = INFIX.findIndex((operators) => token in operators);
      if (level < loosest) return left;
      this.at++;
      left = application(INFIX[level][token], [left, this.infix(level + 1)]);
    }
  }

  expect(token: string | undefined): void {
    if (this.tokens[this.at++] !== token) throw new SyntaxError(`expected ${token ?? 'the end'} in '${this.text}'`);
  }

  private prefix(): RuleTerm {
    const token = this.tokens[this.at++] ?? '';
    if (token in PREFIX) {
      const operand = this.prefix();
      if (token === '-' && operand.kind === 'literal') return { kind: 'literal', value: -operand.value };
      return application(PREFIX[token], [operand]);
    }
    if (token === '(') return this.parenthesized();
    if (token === 'unsigned') return application(token, [this.prefix()]);
    if (/^\d/.test(token)) return { kind: 'literal', value: BigInt(token) };
    if (!/^\w/.test(token)) throw new SyntaxError(`expected an operand in '${this.text}'`);
    return token.length === 1 ? letter(token) : application(token, this.operands());
  }

  private parenthesized(): RuleTerm {
    const inner = this.infix(0);
    this.expect(')');
    const isType = inner.kind === 'type' || (inner.kind === 'application' && inner.operator === 'unsigned');
    return isType ? application('convert', [this.prefix()], inner) : inner;
  }

  private operands(): RuleTerm[] {
    const operands: RuleTerm[] = [];
    if (this.tokens[this.at] !== '(') return operands;
    do {
      this.at++;
      operands.push(this.infix(0));
    } while (this.tokens[this.at] === ',');
    this.expect(')');
    return operands;
  }
}

function spellingIn(operators: Readonly<Record<string, string>>, operator: string): string | undefined {
  return Object.keys(operators).find((spelling) => operators[spelling] === operator);
}

export function formatTerm(term: RuleTerm, nested = false): string {
  if (term.kind === 'literal') return String(term.value);
  if (term.kind !== 'application') return term.name;
  const { operator, operands, type } = term;
  const infix = spellingIn(Object.assign({}, ...INFIX), operator);
  if (infix) {
    const text = operands.map((operand) => formatTerm(operand, true)).join(` ${infix} `);
    return nested ? `(${text})` : text;
  }
  const prefix = type ? `(${formatTerm(type)}) ` : spellingIn(PREFIX, operator);
  if (prefix) return prefix + formatTerm(operands[0], true);
  return `${operator}(${operands.map((operand) => formatTerm(operand)).join(', ')})`;
}

/** Whether a term has a letter of some kind among its operands. */
export function mentions(term: RuleTerm, kind: Letter['kind']): boolean {
  return term.kind === kind || (term.kind === 'application' && term.operands.some((part) => mentions(part, kind)));
}
