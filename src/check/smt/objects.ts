/** The objects that two versions of a function share: the same name is the same object at the same unknown address. */
import { mayBeAbsent, mayBeReplaced } from '../../analysis/symbols.ts';
import type { Abi } from '../../ir/abi.ts';
import { globalSize, type Image, initialImage } from '../../ir/image.ts';
import { type Attributes, hasAttribute, type Module } from '../../ir/module.ts';
import type { StringLiteral, Variable } from '../../ir/operands.ts';
import { keyOfImage } from '../contents.ts';
import type { BitVectors } from './bit-vectors.ts';
import { subterms, type Term, Unencodable } from './terms.ts';

export interface MemoryObject {
  readonly kind: 'local' | 'global' | 'constant' | 'function';
  readonly name: string;
  readonly address: Term;
  /** Undefined for an array whose length is not declared. */
  readonly size: number | undefined;
  readonly align: number;
  /** A constant's contents, with the module that its relocations refer to. */
  readonly contents: { readonly image: Image; readonly module: Module } | undefined;
}

/** What a pointer parameter points into: something that is older than the call. */
export interface Incoming {
  readonly kind: 'incoming';
  readonly address: Term;
}

/** What a pointer was derived from. One that was loaded, returned or made from an integer has no known origin. */
export type Origin = MemoryObject | Incoming;

export interface Value {
  readonly term: Term;
  readonly origin?: Origin;
  /** For a signed integer that cannot have overflowed, the same number as a wide polynomial. */
  readonly exact?: Term;
}

/** No object lies this near either end of the address space. */
const GUARD = 4096n;

export class Objects {
  private readonly byKey = new Map<string, MemoryObject>();
  private readonly byAddress = new Map<Term, MemoryObject>();
  private readonly byVariable = new Map<Variable, MemoryObject>();
  private readonly namesakes = new Map<Module, Map<string, Variable[]>>();

  constructor(
    private readonly terms: BitVectors,
    private readonly abi: Abi,
  ) {}

  get all(): MemoryObject[] {
    return [...this.byKey.values()];
  }

  /** `frame` tells apart the locals of the calls that are followed. */
  of(object: Variable | StringLiteral, module: Module, frame: string): MemoryObject {
    const { size } = object.type;
    if (object.kind === 'string') {
      return this.find(`string ${size} ${object.bytes}`, () => {
        const image = { bytes: Uint8Array.from(object.bytes, (byte) => byte.charCodeAt(0)), relocations: [] };
        return { kind: 'constant', name: '', size, align: 1, contents: { image, module } };
      });
    }
    const { name, align } = object;
    if (object.storage === 'local')
      return this.findAligned(this.localKey(object, module, frame), align, () => ({
        kind: 'local',
        name,
        size,
        align,
        contents: undefined,
      }));
    return this.ofGlobal(object, module);
  }

  /** Nothing keeps two locals of one function from having one name. */
  private localKey(local: Variable, module: Module, frame: string): string {
    const key = `local ${frame} ${local.type.size} ${local.name}`;
    const byName = this.namesakes.get(module) ?? new Map<string, Variable[]>();
    const namesakes = byName.get(key) ?? [];
    if (!namesakes.includes(local)) namesakes.push(local);
    this.namesakes.set(module, byName.set(key, namesakes));
    return `${key} ${namesakes.indexOf(local)}`;
  }

  private ofGlobal(object: Variable, module: Module): MemoryObject {
    const known = this.byVariable.get(object);
    if (known) return known;
    const { name, align, type } = object;
    const global = module.globals.find(({ variable }) => variable.name === name);
    refuseUnsure(name, global);
    const isFixed = global?.defined && !mayBeReplaced(global);
    const image = object.constant && isFixed ? initialImage(global, this.abi.byteOrder) : undefined;
    // Two constants of one name are one object only if they hold the same bytes.
    const found = this.findAligned(`global ${name} ${type.size} ${image && keyOfImage(image)}`, align, () => ({
      kind: object.constant ? 'constant' : 'global',
      name,
      size: (global?.defined ? globalSize(global) : type.size) || undefined,
      align,
      contents: image && { image, module },
    }));
    this.byVariable.set(object, found);
    return found;
  }

  ofFunction(name: string, { functions, declarations }: Module): MemoryObject {
    const isNamed = (symbol: { name: string }): boolean => symbol.name === name;
    refuseUnsure(name, functions.find(isNamed) ?? declarations.find(isNamed));
    return this.find(`function ${name}`, () => ({ kind: 'function', name, size: 1, align: 1, contents: undefined }));
  }

  /** The object that an address is a constant distance into. */
  holding(address: Term): MemoryObject | undefined {
    if (address.kind !== 'sum') return this.byAddress.get(address);
    const { operands, numbers } = address;
    const object = operands.length === 1 && numbers[1] === 1n ? this.byAddress.get(operands[0]) : undefined;
    return object && numbers[0] < (object.size ?? 0) ? object : undefined;
  }

  contains({ address, size }: MemoryObject, at: Term): Term {
    const { terms } = this;
    return terms.less(terms.subtract(at, address), terms.constant(size ?? 0, at.bits), false);
  }

  /** Whether some bytes at an address keep clear of the ends of the address space. */
  isMappable(address: Term, size: bigint): Term {
    return this.terms.between(address, GUARD, (1n << BigInt(address.bits)) - GUARD - size, false);
  }

  /** The objects that a formula mentions are aligned and apart. Equal strings may overlap, so constants are let be. */
  layoutFor(formula: Term): Term {
    const { terms } = this;
    const mentioned = subterms([formula]).flatMap((term) => this.byAddress.get(term) ?? []);
    const facts = mentioned.flatMap((object, at) => {
      const { address, size, align } = object;
      const others = mentioned.slice(0, at).filter((other) => other.name !== '' || object.name !== '');
      return [
        this.isMappable(address, BigInt(size ?? 0)),
        align > 1 ? terms.isZero(terms.extract(address, 0, Math.log2(align))) : terms.true,
        ...others.map((other) => terms.or(this.precedes(object, other), this.precedes(other, object))),
      ];
    });
    return terms.all(facts);
  }

  private precedes(first: MemoryObject, second: MemoryObject): Term {
    const { terms } = this;
    return terms.not(terms.less(second.address, terms.add(first.address, first.size ?? 1), false));
  }

  /**
   * The changed version runs first, and may have its objects anywhere that their alignment allows. The original can have
   * an object at the same address only if it asks for no more.
   */
  private findAligned(key: string, align: number, describe: () => Omit<MemoryObject, 'address'>): MemoryObject {
    const object = this.find(key, describe);
    return object.align >= align ? object : this.find(`${align} ${key}`, describe);
  }

  private find(key: string, describe: () => Omit<MemoryObject, 'address'>): MemoryObject {
    let object = this.byKey.get(key);
    if (!object) {
      object = { ...describe(), address: this.terms.symbol(`object${this.byKey.size}`, this.abi.pointerBits) };
      this.byKey.set(key, object);
      this.byAddress.set(object.address, object);
    }
    return object;
  }
}

function refuseUnsure(name: string, symbol: { readonly attributes: Attributes } | undefined): void {
  if (symbol && mayBeAbsent(symbol))
    throw new Unencodable(`'${name}' is weak, so the linker may replace it or leave it out`);
  if (symbol && ['alias', 'weakref', 'ifunc'].some((attribute) => hasAttribute(symbol, attribute)))
    throw new Unencodable(`'${name}' is another name for something`);
}
