/**
 * Spells values, references and statements as the source would, for remarks. A name that the source declared stands for
 * itself, and a temporary for its definition. Conversions that only widen are left out.
 *
 *   _3 = ids + _2; _4 = *_3; _5 = (long) _4; _6 = _5 * 8; _7 = sizes + _6;   `*_7` is `sizes[ids[i]]`
 */
import type { Abi } from '../../ir/abi.ts';
import { foreignOf } from '../../ir/foreign.ts';
import {
  constantAddress,
  type Dereference,
  isOperand,
  type Operand,
  type Reference,
  type SsaName,
} from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import { type Assign, assign, type Call, type Instruction, type Phi } from '../../ir/statements.ts';
import { formatOperand, formatReference, formatType } from '../../ir/text/format.ts';
import { INFIX } from '../../ir/text/operator-spellings.ts';
import { isVector, type Type } from '../../ir/types.ts';
import type { Polynomial } from '../polynomial.ts';
import type { Definitions } from '../uses.ts';
import {
  bound,
  CONDITIONAL,
  constantSum,
  divided,
  infix,
  isInfix,
  isZero,
  type Phrase,
  phraseOf,
  plus,
  prefixed,
  type Sum,
  scaled,
  single,
  suffixed,
  times,
  word,
} from './phrases.ts';
import { element, member, type Place, pointedAt, select } from './selection.ts';

/** The variables that GCC and our passes make up. */
const MADE_UP = /^(D|SR|iftmp|ivtmp|pretmp|prephitmp|cstore|retval|niters|bnd|tmp_var|prefetch_addr)?$|^vectp?_|_lsm/;

/** One expression expands this many temporaries. What lies deeper is `...`. */
const MAX_EXPANDED = 48;
/** A shift by up to this much may scale an index. */
const MAX_SCALING_SHIFT = 4;
const UNKNOWN = word('...');

/** What a name will be in a later iteration of a loop. A pointer advances in bytes. */
export type Later =
  | { readonly kind: 'advanced'; readonly by: Polynomial }
  | { readonly kind: 'same'; readonly as: Operand }
  | { readonly kind: 'recomputed' };

export class SourceText {
  private expanded = 0;
  private exact = true;
  private readonly merging = new Set<SsaName>();

  constructor(
    private readonly definitions: Definitions,
    private readonly abi: Abi,
    private readonly laterValue: (name: SsaName) => Later | undefined = () => undefined,
  ) {}

  /** `n - 1`, `sizes[ids[i]]`. A part that has no spelling, such as a PHI of temporaries, is `...`. */
  of(value: Operand | Reference): string {
    this.expanded = 0;
    this.exact = true;
    return this.phrase(value).text;
  }

  /** As `of`, but nothing when the text has a gap, or an operation that C lacks. */
  exactly(value: Operand | Reference): string | undefined {
    const text = this.of(value);
    return this.exact ? text : undefined;
  }

  /** `p->a = 1`, `log_it()`, `if (i < n)`. An instruction that only gives a value is spelled as that value. */
  statement(instruction: Instruction): string {
    switch (instruction.kind) {
      case 'store':
        return `${this.of(instruction.target)} = ${this.of(instruction.value)}`;
      case 'copy':
        return `${this.of(instruction.target)} = ${this.of(instruction.source)}`;
      case 'clear':
        return `${this.of(instruction.target)} = {}`;
      case 'clobber':
        return `the end of ${this.of(instruction.target)}`;
      case 'load':
        return this.of(instruction.source);
      case 'call':
        this.expanded = 0;
        return this.call(instruction).text;
      case 'branch':
        this.expanded = 0;
        return `if (${this.applied(instruction.comparison, [instruction.left, instruction.right]).text})`;
      case 'switch':
        return `switch (${this.of(instruction.operand)})`;
      case 'return':
        return instruction.value ? `return ${this.of(instruction.value)}` : 'return';
      case 'goto':
      case 'unreachable':
        return instruction.kind;
      default:
        return this.of(instruction.result);
    }
  }

  /** As `exactly`, for the address of a reference, or of the record around a bit-field. */
  exactAddress(reference: Reference): string | undefined {
    let whole = reference;
    while (whole.kind === 'part' || (whole.kind === 'field' && whole.field.bitField)) whole = whole.of;
    return this.exactly(constantAddress(whole, this.abi));
  }

  /**
   * Spells as in a later iteration: with `i` advanced by 48, `a[key[i]]` is `a[key[i + 48]]`.
   * @internal
   */
  later(laterValue: (name: SsaName) => Later | undefined): SourceText {
    return new SourceText(this.definitions, this.abi, laterValue);
  }

  private phrase(value: Operand | Reference): Phrase {
    if (!isOperand(value)) return this.place(value).phrase;
    if (value.kind === 'address') return this.address(value.reference);
    if (value.kind === 'float') return word(Number.isInteger(value.value) ? value.value.toFixed(1) : `${value.value}`);
    if (value.kind !== 'ssa') return word(value.kind === 'int' ? `${value.value}` : formatOperand(value, this.abi));
    if (value.type.kind !== 'pointer') return phraseOf(this.sum(value));
    const { start, type, offset } = this.pointer(value);
    if (isZero(offset)) return start;
    const { quotient, rest } = divided(offset, BigInt(type.size || 1));
    return phraseOf(isZero(rest) ? plus(single(start), quotient) : plus(single(prefixed('(char *) ', start)), offset));
  }

  /** The definition to spell in place of a name, if the name is not the source's own. */
  private expansionOf(name: SsaName): Instruction | undefined {
    const definition = this.definitions.of(name);
    const later = this.laterValue(name);
    // `n.1` is GCC's copy of `n`, or the second variable of that name.
    const isDeclared = !MADE_UP.test(stem(name.base)) && (definition?.kind === 'phi' || !name.base.includes('.'));
    if (!definition || (isDeclared && (!later || later.kind === 'advanced'))) return undefined;
    if (later?.kind === 'same') return assign(name, 'copy', [later.as]);
    const isCut = ++this.expanded > MAX_EXPANDED;
    if (later && (isCut || definition.kind === 'phi')) this.exact = false;
    return isCut ? undefined : definition;
  }

  /** How far a name that is spelled as itself has moved on. */
  private advanceOf(name: SsaName, expansion: Instruction | undefined): Sum {
    const later = expansion ? undefined : this.laterValue(name);
    if (later?.kind !== 'advanced') return constantSum(0);
    const { terms, constant } = later.by;
    const products = terms.map(({ factors, coefficient }) =>
      factors.reduce(
        (product, { atom }) => times(product, atom.kind === 'ssa' ? this.sum(atom) : single(this.address(atom))),
        constantSum(coefficient),
      ),
    );
    return products.reduce(plus, constantSum(constant));
  }

  private sum(operand: Operand): Sum {
    if (operand.kind === 'int') return constantSum(asOffset(operand.value, operand.type.bits));
    if (operand.kind !== 'ssa') return single(this.phrase(operand));
    const definition = this.expansionOf(operand);
    if (definition?.kind !== 'assign' || operand.type.kind !== 'int')
      return plus(single(this.atom(operand, definition)), this.advanceOf(operand, definition));
    const [a, b] = definition.operands;
    switch (definition.operator) {
      case 'add':
        return plus(this.sum(a), b.kind === 'int' ? constantSum(asOffset(b.value, b.type.bits, 8)) : this.sum(b));
      case 'sub':
        return plus(this.sum(a), scaled(this.sum(b), -1n));
      case 'neg':
        return scaled(this.sum(a), -1n);
      case 'mul':
      case 'mulWrapped': {
        const { terms, constant } = times(this.sum(a), this.sum(b));
        return { terms, constant: asOffset(constant, operand.type.bits) };
      }
      case 'shl':
        if (b.kind !== 'int' || b.value > MAX_SCALING_SHIFT || operand.type.bits < this.abi.pointerBits) break;
        return scaled(this.sum(a), 1n << b.value);
    }
    return isTransparent(definition) ? this.sum(a) : single(this.operation(definition));
  }

  /** A pointer as `offset` bytes past `start`, which points at a `type`. With `whole`, it is the address of that. */
  private pointer(operand: Operand): { start: Phrase; type: Type; offset: Sum; whole?: Reference } {
    const type = operand.type.kind === 'pointer' ? operand.type.pointee : operand.type;
    if (operand.kind !== 'ssa' && operand.kind !== 'address')
      return { start: this.phrase(operand), type, offset: constantSum(0) };
    const definition = operand.kind === 'ssa' ? this.expansionOf(operand) : operand;
    if (definition?.kind === 'address' || definition?.kind === 'address-of') {
      const { reference } = definition;
      if (reference.kind !== 'dereference')
        return {
          start: this.address(reference),
          type: decayed(reference.type),
          offset: constantSum(0),
          whole: reference,
        };
      const inner = this.pointer(reference.pointer);
      return { ...inner, offset: plus(inner.offset, this.offsetOf(reference)) };
    }
    if (definition?.kind === 'assign' && (definition.operator === 'pointerAdd' || isTransparent(definition))) {
      const [base, added] = definition.operands;
      const inner = this.pointer(base);
      return added ? { ...inner, offset: plus(inner.offset, this.sum(added)) } : inner;
    }
    const name = operand as SsaName;
    return { start: this.atom(name, definition), type, offset: this.advanceOf(name, definition) };
  }

  private offsetOf({ offset, index, scale }: Dereference): Sum {
    return plus(index ? scaled(this.sum(index), BigInt(scale)) : constantSum(0), constantSum(offset));
  }

  private address(reference: Reference): Phrase {
    const { phrase, pointer } = this.place(reference);
    return pointer ?? (reference.type.kind === 'array' ? phrase : prefixed('&', phrase));
  }

  private place(reference: Reference): Place {
    switch (reference.kind) {
      case 'variable':
        return { phrase: this.declared(reference.name) };
      case 'string':
        return { phrase: word(formatReference(reference, this.abi)) };
      case 'field':
        return member(this.place(reference.of), reference.field.name);
      case 'element':
        return element(this.place(reference.of).phrase, this.sum(reference.index));
      case 'part':
        this.exact = false;
        return this.place(reference.of);
      case 'dereference':
        return this.dereference(reference);
    }
  }

  private dereference(reference: Dereference): Place {
    const { start, type, whole, ...from } = this.pointer(reference.pointer);
    const offset = plus(from.offset, this.offsetOf(reference));
    const { quotient, rest } = divided(offset, BigInt(type.size || 1));
    const named =
      (whole && select(this.place(whole), whole.type, offset, reference.type)) ??
      select(pointedAt(start, quotient), type, rest, reference.type);
    if (named) return named;
    if (isVector(reference.type) && type.size > 0 && isZero(rest)) return pointedAt(start, quotient);
    const cast = `(${formatType(reference.type, this.abi)} *) `;
    const elements = divided(offset, BigInt(reference.type.size || 1));
    if (isZero(elements.rest)) return pointedAt(prefixed(cast, start), elements.quotient);
    const bytes = type.size === 1 ? start : prefixed('(char *) ', start);
    return pointedAt(prefixed(cast, phraseOf(plus(single(bytes), offset))), constantSum(0));
  }

  private atom(name: SsaName, definition: Instruction | undefined): Phrase {
    switch (definition?.kind) {
      case 'assign':
        return this.operation(definition);
      case 'load':
        return this.phrase(definition.source);
      case 'call':
        return this.call(definition);
      case 'phi':
        return this.merged(definition);
      default:
        return this.declared(name.base);
    }
  }

  private declared(name: string): Phrase {
    if (!MADE_UP.test(stem(name))) return word(stem(name).replaceAll('$', '.'));
    this.exact = false;
    return UNKNOWN;
  }

  /** GCC keeps a loaded value in a PHI of its own, all of whose arguments are spelled alike. */
  private merged({ result, incoming }: Phi): Phrase {
    if (this.merging.has(result)) return UNKNOWN;
    this.merging.add(result);
    const phrases = incoming.map(({ value }) => this.phrase(value)).filter((phrase) => phrase !== UNKNOWN);
    this.merging.delete(result);
    if (phrases.length > 0 && phrases.every(({ text }) => text === phrases[0].text)) return phrases[0];
    this.exact = false;
    // A pointer that walks a list or an array is best known by a declared name that it takes on.
    const declared = result.type.kind === 'pointer' && phrases.find(({ text }) => /^[A-Za-z_]\w*$/.test(text));
    if (declared && phrases.some(({ text }) => text.includes(UNKNOWN.text))) return declared;
    const isChoice = phrases.length === 2 && phrases.every(({ text }) => !text.includes(UNKNOWN.text));
    return isChoice ? { text: `... ? ${phrases[0].text} : ${phrases[1].text}`, precedence: CONDITIONAL } : UNKNOWN;
  }

  private operation(definition: Assign): Phrase {
    const { operator, operands, result } = definition;
    if (isTransparent(definition)) return this.phrase(operands[0]);
    if (operator !== 'convert') return this.applied(operator, operands);
    return prefixed(`(${formatType(result.type, this.abi)}) `, this.phrase(operands[0]));
  }

  private applied(operator: Operator, operands: readonly Operand[]): Phrase {
    const [a, b, c] = operands.map((operand) => this.phrase(operand));
    const symbol = operator === 'exactDiv' ? '/' : INFIX[operator];
    if (symbol && isInfix(symbol)) return infix(a, symbol, b);
    if (operator === 'neg' || operator === 'not') return prefixed(operator === 'neg' ? '-' : '~', a);
    if (operator === 'select' && b.text === c.text) return b;
    if (operator === 'select')
      return { text: `${bound(a, CONDITIONAL + 1)} ? ${b.text} : ${c.text}`, precedence: CONDITIONAL };
    this.exact = false;
    return word(`${operator}(${b ? `${a.text}, ${b.text}` : a.text})`);
  }

  private call(call: Call): Phrase {
    const { callee, args } = call;
    const foreign = foreignOf(call);
    if (foreign) this.exact = false;
    if (foreign?.kind === 'asm') return word('asm');
    const called = callee.kind === 'function' ? word(stem(callee.name) || callee.name) : this.phrase(callee);
    return suffixed(called, `(${args.map((argument) => this.phrase(argument).text).join(', ')})`);
  }
}

/** Without the suffix of a copy or a clone. */
const stem = (name: string): string => name.split('.')[0];

const decayed = (type: Type): Type => (type.kind === 'array' ? type.element : type);

/** Adding `4294967295` to an `unsigned` is how GCC subtracts 1. */
function asOffset(value: bigint, bits: number, leastBits = 32): bigint {
  const signed = BigInt.asIntN(bits, value);
  return bits >= leastBits && signed > -(1n << 24n) ? signed : value;
}

/** Whether the source is likely to have said nothing: a copy, or a conversion that C makes by itself. */
function isTransparent({ operator, operands: [{ type: from }], result: { type: to } }: Assign): boolean {
  if (operator !== 'convert' || from.kind !== to.kind) return operator === 'copy';
  return to.bits > from.bits || (to.bits === from.bits && to.bits >= 32);
}
