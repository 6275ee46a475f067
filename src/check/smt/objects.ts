/** The objects that two versions of a function share: the same name is the same object at the same unknown address. */
import type { Abi } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { globalSize, type Image, initialImage } from '../../ir/image.ts';
import { type Attributes, hasAttribute, type Module } from '../../ir/module.ts';
import type { ConstantAddress, FunctionAddress, StringLiteral, Variable } from '../../ir/operands.ts';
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
  readonly restrict: boolean;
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
      return this.find(`local ${frame} ${size} ${name}`, () => ({
        kind: 'local',
        name,
        size,
        align,
        contents: undefined,
      }));
    return this.ofGlobal(object, module);
  }

  private ofGlobal(object: Variable, module: Module): MemoryObject {
    const known = this.byVariable.get(object);
    if (known) return known;
    const { name, align, type } = object;
    const global = module.globals.find(({ variable }) => variable.name === name);
    refuseWeak(name, global);
    const image = object.constant && global?.defined ? initialImage(global, this.abi.byteOrder) : undefined;
    // Two constants of one name are one object only if they hold the same bytes.
    const relocated = image?.relocations.map(({ offset, address }) => `${offset}=${describeAddress(address)}`).join();
    const found = this.find(`global ${name} ${type.size} ${relocated} ${image?.bytes.join()}`, () => ({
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
    refuseWeak(name, functions.find(isNamed) ?? declarations.find(isNamed));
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

function refuseWeak(name: string, symbol: { readonly attributes: Attributes } | undefined): void {
  if (symbol && hasAttribute(symbol, 'weak'))
    throw new Unencodable(`'${name}' is weak, so the linker may replace it or leave it out`);
}

function describeAddress(address: ConstantAddress | FunctionAddress): string {
  if (address.kind === 'function') return address.name;
  const { base, bitOffset } = decompose(address.reference);
  const start =
    'name' in base ? base.name : 'bytes' in base ? JSON.stringify(base.bytes) : 'value' in base && base.value;
  return `${start}+${bitOffset}`;
}
