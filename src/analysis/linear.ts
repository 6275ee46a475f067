/** Integers and addresses as linear sums, so that `p + 4 * (i + 1)` is seen to lie 4 bytes past `p + 4 * i`. */
import { type Access, decompose } from '../ir/access.ts';
import type { Operand, SsaName, StringLiteral, Variable } from '../ir/operands.ts';
import type { Assign } from '../ir/statements.ts';
import { type IntegralType, isIntegral } from '../ir/types.ts';
import type { Definitions } from './uses.ts';

/** A value that is not looked into. An object stands for its address; a name is extended by its own signedness. */
export type Atom = Operand | Variable | StringLiteral;

/** `constant + sum of coefficient * atom`, modulo 2^(pointer width). The numbers are kept as signed. */
export interface LinearForm {
  /** In ascending order of `key`, which is the same for the same atom. No coefficient is zero. */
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
const ZERO: LinearForm = { terms: [], constant: 0n };

export class LinearForms {
  private readonly forms: (LinearForm | undefined)[];
  private readonly objectForms = new Map<Atom | string, LinearForm>();
  /** While a name is expanded, the names that it turned out to need first. */
  private missing: SsaName[] | undefined;

  constructor(
    private readonly definitions: Definitions,
    private readonly bits: number,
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
    return definition?.kind === 'assign' && isIntegral(name.type)
      ? this.expandAssignment(definition, name.type)
      : undefined;
  }

  private expandAssignment({ operator, operands: [left, right] }: Assign, type: IntegralType): LinearForm | undefined {
    const wide = type.bits >= this.bits;
    if (operator === 'copy') return this.of(left);
    if (operator === 'convert') {
      const from = left.type;
      return isIntegral(from) && (wide || (type.min <= from.min && from.max <= type.max)) ? this.of(left) : undefined;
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

function single(key: number, atom: Atom): LinearForm {
  return { terms: [{ key, atom, coefficient: 1n }], constant: 0n };
}
