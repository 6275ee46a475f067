import { type Access, decompose } from '../../ir/access.ts';
import type { IrFunction } from '../../ir/module.ts';
import {
  exactValue,
  type Operand,
  type Reference,
  type SsaName,
  type StringLiteral,
  type Variable,
} from '../../ir/operands.ts';
import { type IntType, intType } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { toRegister } from '../registers.ts';
import { allBitsOf, type Shadow } from '../shadow.ts';
import { exact, literal } from './operators.ts';

/** Past this many names and variables they move to an array, since a JavaScript frame must fit on the native stack. */
const MAX_FRAME_SLOTS = 2000;

/** Where some bytes start: at an offset into a known object, or else at an address. */
export interface Place {
  readonly object: string | undefined;
  readonly offset: string;
}

/**
 * Spells a function's names, constants and addresses in JavaScript. All that it spells is numbers and identifiers of
 * its own making: anything else reaches the generated code as an element of the array `k`.
 */
export class Scope {
  readonly constants: unknown[] = [];
  private readonly constantIndices = new Map<unknown, number>();
  private readonly slots = new Map<SsaName | Variable | number, string>();
  private readonly parameters: ReadonlySet<SsaName | Variable>;
  /** The names met so far that nothing defines. */
  private readonly uninitialized: SsaName[] = [];
  readonly shadow: Shadow | undefined;
  private readonly inArray: boolean;
  private readonly wide: boolean;

  constructor(
    readonly machine: Machine,
    readonly fn: IrFunction,
  ) {
    this.shadow = machine.memory.shadow;
    this.parameters = new Set(fn.parameters.map(({ value }) => value));
    let count = fn.parameters.length + fn.locals.length;
    for (const { phis, statements } of fn.blocks) count += phis.length + statements.length;
    this.inArray = Math.min(count, fn.nameCount + fn.locals.length) > MAX_FRAME_SLOTS;
    this.wide = machine.module.abi.pointerBits === 64;
  }

  get slotCount(): number {
    return this.slots.size;
  }

  /** Declares the slots used so far. */
  declarations(): string {
    if (this.inArray) return `const r=new Array(${this.slots.size}).fill(0);`;
    return this.slots.size === 0 ? '' : `let ${[...this.slots.values()].join('=0,')}=0;`;
  }

  /** Gives a value to each uninitialized name that was used so far. */
  initializations(): string {
    const initialize = (name: SsaName): string => {
      const value = `${this.slot(name)}=mem.uninitialized(${this.constant(name.type)});`;
      return this.hasMask(name) ? `${value}${this.mask(name)}=${allBitsOf(name.type)}n;` : value;
    };
    return this.uninitialized.map(initialize).join('');
  }

  /** The bytes of an opaque value carry their own open bits, and those of an argument count as used. */
  hasMask(operand: Operand): boolean {
    return !!this.shadow && operand.kind === 'ssa' && operand.type.kind !== 'opaque' && !this.parameters.has(operand);
  }

  /** What holds an operand's open bits. */
  mask(operand: Operand): string {
    return this.hasMask(operand) ? this.slot((operand as SsaName).id) : '0';
  }

  /** What holds a name's register, a local's object, or the mask of the name with some id. */
  slot(key: SsaName | Variable | number): string {
    let slot = this.slots.get(key);
    if (slot === undefined) {
      slot = this.inArray ? `r[${this.slots.size}]` : `r${this.slots.size}`;
      this.slots.set(key, slot);
      if (typeof key === 'object' && key.kind === 'ssa' && key.isDefault && !this.parameters.has(key))
        this.uninitialized.push(key);
    }
    return slot;
  }

  constant(value: unknown): string {
    let index = this.constantIndices.get(value);
    if (index === undefined) {
      index = this.constants.push(value) - 1;
      this.constantIndices.set(value, index);
    }
    return `k[${index}]`;
  }

  operand(operand: Operand): string {
    switch (operand.kind) {
      case 'ssa':
        return this.slot(operand);
      case 'int':
      case 'float':
        return literal(toRegister(exactValue(operand), operand.type));
      case 'address':
        return this.addressOf(operand.reference);
      case 'function':
        return literal(this.machine.statics.functionAddress(operand.name));
    }
  }

  addressOf(reference: Reference): string {
    const access = decompose(reference);
    return this.address(this.place(access, Math.floor(access.bitOffset / 8)));
  }

  address({ object, offset }: Place): string {
    if (object === undefined) return offset;
    return offset === '0' ? `${object}.address` : this.sum(`${object}.address`, offset);
  }

  /** The byte that lies `byteOffset` past an access's base and terms. */
  place({ base, terms }: Access, byteOffset: number): Place {
    const isObject = base.kind === 'variable' || base.kind === 'string';
    const parts = isObject ? [] : [this.operand(base)];
    for (const { index, stride } of terms) parts.push(this.product(index, stride));
    if (byteOffset !== 0 || parts.length === 0) parts.push(literal(this.wide ? byteOffset : byteOffset | 0));
    return { object: isObject ? this.object(base) : undefined, offset: parts.reduce((a, b) => this.sum(a, b)) };
  }

  private object(base: Variable | StringLiteral): string {
    if (base.kind === 'variable' && base.storage === 'local') return this.slot(base);
    return this.constant(this.machine.statics.objectOf(base));
  }

  private sum(a: string, b: string): string {
    return this.wide ? `w.add(${a},${b})` : `(${a}+${b}|0)`;
  }

  private product(index: Operand, stride: number): string {
    const code = this.operand(index);
    const type = index.type as IntType;
    const { bits } = type;
    if (!this.wide) return `Math.imul(${bits <= 32 ? code : `w.low(${code})`},${stride | 0})`;
    if (bits <= 32 && stride > 0 && stride < 2 ** 20) return `${exact(code, type)}*${stride}`;
    if (bits <= 64) return `w.mul(${bits === 64 ? code : exact(code, type)},${stride})`;
    return `w.mul(${this.constant(toRegister)}(${code},${this.constant(intType(64, true))}),${stride})`;
  }
}
