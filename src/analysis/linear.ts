/** Integers and addresses as linear sums, so that `p + 4 * (i + 1)` is seen to lie 4 bytes past `p + 4 * i`. */
import { type Access, decompose } from '../ir/access.ts';
import type { Operand, SsaName, StringLiteral, Variable } from '../ir/operands.ts';
import type { Assign } from '../ir/statements.ts';
import { type IntegralType, isIntegral, typeId } from '../ir/types.ts';
import type { Definitions } from './uses.ts';

/** A value that is not looked into. An object stands for its address; a name is extended by its own signedness. */
export type Atom = Operand | Variable | StringLiteral;

/** `constant + sum of coefficient * atom`, modulo 2^(pointer width). The numbers are kept as signed. */
export interface LinearForm {
  /** In ascending order of `key`, which is the same for atoms known to be equal. No coefficient is zero. */
  readonly terms: readonly LinearTerm[];
  readonly constant: bigint;
}

export interface LinearTerm {
  readonly key: number;
  readonly atom: Atom;
  readonly coefficient: bigint;
}

/** A name whose form would be longer is an atom itself. */
const MAX_TERMS = 8;
/** How many definitions are searched for a value's low zero bits. */
const MAX_DEPTH = 4;
const ZERO: LinearForm = { terms: [], constant: 0n };

export class LinearForms {
  private readonly forms: (LinearForm | undefined)[];
  private readonly objectForms = new Map<Atom | string, LinearForm>();
  /** The key of each product or shift that is an atom, by its operator, type and operands. */
  private readonly productKeys = new Map<string, number>();
  /** While a name is expanded, the names that it turned out to need first. */
  private missing: SsaName[] | undefined;

  constructor(
    private readonly definitions: Definitions,
    readonly bits: number,
    private readonly wrapv: boolean,
    nameCount: number,
  ) {
    this.forms = new Array<LinearForm | undefined>(nameCount).fill(undefined);
  }

  /** The value of an integer or pointer, or the address of an object. It holds wherever the operand is available. */
  of(value: Atom): LinearForm {
    switch (value.kind) {
      case 'int':
        return { terms: ZERO.terms, constant: BigInt.asIntN(this.bits, value.value) };
      case 'ssa':
        return this.forms[value.id] ?? this.resolve(value);
      case 'address':
        return this.addressOf(decompose(value.reference));
      default:
        return this.objectForm(value);
    }
  }

  /** An access's base plus its terms, without its bit offset. */
  baseOf({ base, terms }: Access): LinearForm {
    let form = this.of(base);
    for (const { index, stride } of terms) form = this.add(form, this.of(index), BigInt(stride));
    return form;
  }

  /** The address of an access's first byte. */
  addressOf(access: Access): LinearForm {
    const { terms, constant } = this.baseOf(access);
    return { terms, constant: BigInt.asIntN(this.bits, constant + BigInt(Math.floor(access.bitOffset / 8))) };
  }

  /** `a + b * factor`. */
  add(a: LinearForm, b: LinearForm, factor = 1n): LinearForm {
    const constant = BigInt.asIntN(this.bits, a.constant + b.constant * factor);
    if (b.terms.length === 0) return { terms: a.terms, constant };
    const terms: LinearTerm[] = [];
    let next = 0;
    for (const { key, atom, coefficient: added } of b.terms) {
      while (next < a.terms.length && a.terms[next].key < key) terms.push(a.terms[next++]);
      const present = a.terms[next]?.key === key ? a.terms[next++].coefficient : 0n;
      const coefficient = BigInt.asIntN(this.bits, present + added * factor);
      if (coefficient !== 0n) terms.push({ key, atom, coefficient });
    }
    while (next < a.terms.length) terms.push(a.terms[next++]);
    return { terms, constant };
  }

  private objectForm(atom: Atom): LinearForm {
    const identity = atom.kind === 'function' ? atom.name : atom;
    let form = this.objectForms.get(identity);
    if (!form) {
      form = single(-1 - this.objectForms.size, atom);
      this.objectForms.set(identity, form);
    }
    return form;
  }

  /** Expands a name and all it rests on with a stack of its own, since chains of definitions have no bound. */
  private resolve(wanted: SsaName): LinearForm {
    if (this.missing) {
      this.missing.push(wanted);
      return ZERO;
    }
    const stack = [wanted];
    this.missing = stack;
    while (stack.length > 0) {
      const depth = stack.length;
      const name = stack[depth - 1];
      const form = this.forms[name.id] ?? this.expand(name);
      if (stack.length > depth) continue;
      this.forms[name.id] = form && form.terms.length <= MAX_TERMS ? form : single(name.id, name);
      stack.pop();
    }
    this.missing = undefined;
    return this.forms[wanted.id] as LinearForm;
  }

  private expand(name: SsaName): LinearForm | undefined {
    const definition = this.definitions.of(name);
    if (definition?.kind === 'address-of') return this.addressOf(decompose(definition.reference));
    if (definition?.kind !== 'assign' || !isIntegral(name.type)) return undefined;
    return this.expandAssignment(definition, name.type) ?? this.productAtom(definition);
  }

  /** Raw input computes `y * width` afresh for each element, so equal products and shifts share a key. */
  private productAtom({ operator, operands, result }: Assign): LinearForm | undefined {
    if ((operator !== 'mul' && operator !== 'shl') || result.type.bits > this.bits) return undefined;
    const depth = this.missing?.length;
    const forms = operands.map((operand) => this.of(operand));
    if (this.missing?.length !== depth) return undefined;
    const spelled = forms.map(({ terms, constant }) => `${termsKey(terms)}+${constant}`);
    const identity = `${operator} ${typeId(result.type)} ${spelled.join(' ')}`;
    if (!this.productKeys.has(identity)) this.productKeys.set(identity, result.id);
    return single(this.productKeys.get(identity) as number, result);
  }

  /** A number of low bits that are certain to be zero. */
  private lowZeros(value: Operand, depth: number): number {
    if (value.kind === 'int') return 31 - Math.clz32(Number(BigInt.asUintN(32, value.value & -value.value)) || 2 ** 31);
    const definition = depth > 0 ? this.definitions.assignmentOf(value) : undefined;
    if (!definition?.operands.every(({ type }) => isIntegral(type))) return 0;
    const [left, right] = definition.operands;
    switch (definition.operator) {
      case 'copy':
      case 'convert':
        return this.lowZeros(left, depth - 1);
      case 'shl':
        return right.kind === 'int' ? Number(right.value) : 0;
      case 'mul':
      case 'and':
        return Math.max(this.lowZeros(left, depth - 1), this.lowZeros(right, depth - 1));
      default:
        return 0;
    }
  }

  private expandAssignment({ operator, operands: [left, right] }: Assign, type: IntegralType): LinearForm | undefined {
    const wide = type.bits >= this.bits;
    if (operator === 'copy') return this.of(left);
    if (operator === 'convert') {
      const from = left.type;
      return isIntegral(from) && (wide || (type.min <= from.min && from.max <= type.max)) ? this.of(left) : undefined;
    }
    // A constant that fits in the low zeros of the other operand carries nowhere, as in `4 * i + 1` and `i << 1 | 1`.
    const sets = operator === 'or' || (operator === 'add' && !wide && (!type.signed || this.wrapv));
    if (sets && right.kind === 'int' && right.value >= 0n && right.value < 2 ** this.lowZeros(left, MAX_DEPTH)) {
      return this.add(this.of(left), this.of(right));
    }
    // Narrow arithmetic is linear only where it cannot wrap.
    if (!wide && (!type.signed || this.wrapv)) return undefined;
    switch (operator) {
      case 'add':
      case 'pointerAdd':
        return this.add(this.of(left), this.of(right));
      case 'sub':
      case 'pointerDiff':
        return this.add(this.of(left), this.of(right), -1n);
      case 'neg':
        return this.add(ZERO, this.of(left), -1n);
      case 'not':
        return this.add({ terms: ZERO.terms, constant: -1n }, this.of(left), -1n);
      case 'mul':
        return this.multiply(this.of(left), this.of(right));
      case 'mulWrapped':
        return wide ? this.multiply(this.of(left), this.of(right)) : undefined;
      case 'shl': {
        const linear = wide && right.kind === 'int' && right.value >= 0n && right.value < type.bits;
        return linear ? this.add(ZERO, this.of(left), 1n << right.value) : undefined;
      }
      default:
        return undefined;
    }
  }

  private multiply(a: LinearForm, b: LinearForm): LinearForm | undefined {
    if (b.terms.length === 0) return this.add(ZERO, a, b.constant);
    return a.terms.length === 0 ? this.add(ZERO, b, a.constant) : undefined;
  }
}

/** Equal for equal terms. */
export function termsKey(terms: readonly LinearTerm[]): string | number {
  if (terms.length === 1 && terms[0].coefficient === 1n) return terms[0].key;
  return terms.map(({ key, coefficient }) => `${key}*${coefficient}`).join();
}

function single(key: number, atom: Atom): LinearForm {
  return { terms: [{ key, atom, coefficient: 1n }], constant: 0n };
}
