/** The types, globals and functions of a generated module. Each is made on first use, so that small programs stay small. */

import { type Abi, pointerTo } from '../../ir/abi.ts';
import { functionAddress } from '../../ir/builtins.ts';
import { cached } from '../../ir/maps.ts';
import type { FunctionDeclaration, Global, Initializer, IrFunction, Module } from '../../ir/module.ts';
import { type FunctionAddress, floatConstant, intConstant, type Variable, variable } from '../../ir/operands.ts';
import { type Member, recordType } from '../../ir/record-layout.ts';
import {
  arrayType,
  DOUBLE,
  FLOAT,
  type FunctionType,
  INT8,
  INT16,
  INT32,
  INT64,
  type RecordType,
  type Type,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
} from '../../ir/types.ts';
import { hash, Random } from '../random.ts';
import { anyInteger } from '../values.ts';

export const INTEGERS = [INT8, UINT8, INT16, UINT16, INT32, INT32, INT32, UINT32, UINT32, INT64, UINT64] as const;

/** Each module has one record of each style. */
export const RECORD_STYLES = ['narrow', 'mixed', 'bits', 'nested', 'union'] as const;
export type RecordStyle = (typeof RECORD_STYLES)[number];

export class Unit {
  readonly functions: IrFunction[] = [];
  private readonly globals = new Map<string, Global>();
  private readonly declarations = new Map<string, FunctionDeclaration>();
  private readonly records = new Map<RecordStyle, RecordType>();

  constructor(
    readonly abi: Abi,
    private readonly seed: number,
  ) {}

  record(style: RecordStyle): RecordType {
    let record = this.records.get(style);
    if (!record) {
      const random = new Random(hash(this.seed, RECORD_STYLES.indexOf(style)));
      const members = Array.from(
        { length: random.integer(style === 'bits' ? 4 : 2, style === 'nested' ? 4 : 7) },
        (_, at) => this.member(random, style, `f${at}`),
      );
      const keyword = style === 'union' ? 'union' : 'struct';
      record = recordType(keyword, style, members, this.abi, { packed: style !== 'nested' && random.chance(0.15) });
      this.records.set(style, record);
    }
    return record;
  }

  private member(random: Random, style: RecordStyle, name: string): Member {
    if (style === 'narrow') return { name, type: random.pick([UINT8, UINT8, INT8, UINT16, INT16, UINT32]) };
    if (style === 'bits' && random.chance(0.85)) {
      const type = random.pick([UINT32, UINT32, INT32, INT32, UINT8, INT16, UINT64, INT64]);
      return { name, type, bitWidth: random.integer(1, random.chance(0.75) ? 8 : type.bits) };
    }
    if (style === 'nested' && random.chance(0.4)) return { name, type: this.record(random.pick(['narrow', 'bits'])) };
    if (style !== 'mixed' && random.chance(0.35))
      return { name, type: arrayType(random.pick([UINT8, INT16, INT32]), random.integer(2, 4)) };
    return { name, type: random.chance(0.12) ? random.pick([FLOAT, DOUBLE]) : random.pick(INTEGERS) };
  }

  /** The global of that name, which the first request defines. */
  global(name: string, type: Type, qualities: { constant?: boolean; volatile?: boolean } = {}): Variable {
    let global = this.globals.get(name);
    if (!global) {
      const random = new Random(hash(this.seed, 100 + this.globals.size));
      global = {
        variable: { ...variable(name, type, 'global', this.abi), ...qualities },
        linkage: qualities.constant || random.chance(0.3) ? 'internal' : 'external',
        defined: true,
        threadLocal: false,
        initializer: qualities.constant || (type.size <= 32 && random.chance(0.5)) ? initial(random, type) : undefined,
        attributes: [],
      };
      this.globals.set(name, global);
    }
    return global.variable;
  }

  /** The static of that name, which starts as zero. */
  zeroStatic(name: string, type: Type): Variable {
    const define = (): Global => {
      const defined = variable(name, type, 'global', this.abi);
      return {
        variable: defined,
        linkage: 'internal',
        defined: true,
        threadLocal: false,
        initializer: undefined,
        attributes: [],
      };
    };
    return cached(this.globals, name, define).variable;
  }

  /** A function without a body, which the first request declares. */
  external(name: string, type: FunctionType): FunctionAddress {
    if (!this.declarations.has(name)) this.declarations.set(name, { name, type, linkage: 'external', attributes: [] });
    return functionAddress(name, type, this.abi);
  }

  pointerTo(pointee: Type) {
    return pointerTo(pointee, this.abi);
  }

  finish(): Module {
    const { abi, functions } = this;
    return { abi, globals: [...this.globals.values()], declarations: [...this.declarations.values()], functions };
  }
}

function initial(random: Random, type: Type): Initializer | undefined {
  if (type.kind === 'int') return intConstant(type, anyInteger(random, type));
  if (type.kind === 'float') return floatConstant(type, random.integer(-40, 40) / 8);
  let parts: readonly Type[] = [];
  if (type.kind === 'array') parts = new Array<Type>(type.length ?? 0).fill(type.element);
  if (type.kind === 'record')
    parts = type.fields.slice(0, type.keyword === 'union' ? 1 : undefined).map(({ type }) => type);
  const members = parts.flatMap((part, position) => {
    const value = initial(random, part);
    return value ? [{ position, value }] : [];
  });
  return members.length > 0 ? { kind: 'aggregate', members } : undefined;
}
