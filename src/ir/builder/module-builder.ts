import { type Abi, abiNamed, DEFAULT_ABI, pointerTo } from '../abi.ts';
import { builtinSignature, findBuiltin, functionAddress } from '../builtins.ts';
import { UsageError } from '../errors.ts';
import { cached } from '../maps.ts';
import type { Attributes, FunctionDeclaration, Global, Linkage, Module } from '../module.ts';
import {
  constantAddress,
  type FunctionAddress,
  type Operand,
  stringLiteral,
  type Variable,
  variable,
} from '../operands.ts';
import { refuseMistypedKeys } from '../option-keys.ts';
import { layOutRecord } from '../record-layout.ts';
import { utf8 } from '../text/format-literals.ts';
import { incompleteRecord } from '../text/read/standard-types.ts';
import {
  type FunctionType,
  functionType,
  type PointerType,
  type RecordType,
  type RegisterType,
  type Type,
  type VoidType,
} from '../types.ts';
import { verify } from '../verify.ts';
import { FunctionBuilder, requireComplete } from './function-builder.ts';
import { type InitialValue, initializerFor } from './initializers.ts';
import { symbolName } from './names.ts';

export interface DefinitionOptions {
  /** An internal function or global can be removed once nothing uses it. */
  readonly linkage?: Linkage;
  /** As inside `__attribute__((...))`. */
  readonly attributes?: Attributes;
}

export interface GlobalOptions extends DefinitionOptions {
  /** What it leaves out starts as zero. */
  readonly initializer?: InitialValue;
  /** It is never written, so loads from it can be folded. */
  readonly constant?: boolean;
}

type Fields = Readonly<Record<string, Type>>;

/** Builds a module from a front end. */
export class ModuleBuilder {
  readonly abi: Abi;
  private readonly wrapv: boolean;
  private readonly names = new Set<string>();
  private readonly incomplete = new Map<string, RecordType>();
  private readonly globals: Global[] = [];
  private readonly declarations: FunctionDeclaration[] = [];
  private readonly functions: FunctionBuilder[] = [];

  /** `abi` is the name of a built-in target. With `wrapv`, signed arithmetic wraps. */
  constructor(options: { readonly abi?: string; readonly wrapv?: boolean } = {}) {
    refuseMistypedKeys(options, ['abi', 'wrapv']);
    const { abi = DEFAULT_ABI.name, wrapv = false } = options;
    this.abi = abiNamed(abi);
    this.wrapv = wrapv;
  }

  pointerTo(pointee: Type): PointerType {
    return pointerTo(pointee, this.abi);
  }

  /**
   * A struct laid out as C would. Without `fields` it is only declared, so that pointers to it can be made, and the next
   * call with its tag completes it. A function for `fields` is given the struct itself.
   */
  struct(tag: string, fields?: Fields | ((self: RecordType) => Fields)): RecordType {
    const record = cached(this.incomplete, tag, () => incompleteRecord('struct', symbolName(tag)));
    if (!fields) return record;
    const members = Object.entries(typeof fields === 'function' ? fields(record) : fields).map(([name, type]) => ({
      name: symbolName(name),
      type: requireComplete(type, `${tag}.${name}`),
    }));
    this.incomplete.delete(tag);
    return Object.assign(record, layOutRecord('struct', members, this.abi), { complete: true });
  }

  /** The address of a constant C string. */
  string(text: string): Operand {
    return constantAddress(stringLiteral(utf8(text), this.abi), this.abi);
  }

  /** The address of a global, for the initializer of another. */
  addressOf(global: Variable): Operand {
    return constantAddress(global, this.abi);
  }

  global(name: string, type: Type, options: GlobalOptions = {}): Variable {
    refuseMistypedKeys(options, ['linkage', 'attributes', 'initializer', 'constant']);
    const { linkage = 'external', attributes = [], initializer: value, constant = false } = options;
    const initializer = value === undefined ? undefined : initializerFor(value, type, name, this.abi);
    const object = { ...variable(this.claim(name), requireComplete(type, name), 'global', this.abi), constant };
    this.globals.push({ variable: object, linkage, defined: true, threadLocal: false, initializer, attributes });
    return object;
  }

  /** A function that is defined elsewhere. One with the name and the type of a C library function is taken for it. */
  declare(
    name: string,
    result: RegisterType | VoidType,
    parameters: readonly RegisterType[],
    variadic = false,
  ): FunctionAddress {
    const type = functionType(result, parameters, variadic);
    const symbol = this.claim(name);
    const builtin = findBuiltin(symbol);
    const standard = builtin && builtinSignature(builtin, this.abi);
    const isOwn = standard !== undefined && !passesAlike(standard, type);
    this.declarations.push({ name: symbol, type, linkage: 'external', attributes: isOwn ? ['no_builtin'] : [] });
    return functionAddress(symbol, type, this.abi, isOwn ? undefined : builtin);
  }

  /** Starts a function. Several can be under way at once, and call each other by their `address`. */
  define(
    name: string,
    result: RegisterType | VoidType,
    parameters: Readonly<Record<string, RegisterType>>,
    options: DefinitionOptions = {},
  ): FunctionBuilder {
    refuseMistypedKeys(options, ['linkage', 'attributes']);
    const { linkage = 'external', attributes = [] } = options;
    const type = functionType(result, Object.values(parameters));
    const address = functionAddress(this.claim(name), type, this.abi);
    const builder = new FunctionBuilder(
      address,
      { type, linkage, attributes, wrapv: this.wrapv },
      Object.keys(parameters),
      this.abi,
    );
    this.functions.push(builder);
    return builder;
  }

  /** The module in SSA form. Throws a `UsageError` if it is malformed. */
  finish(): Module {
    const functions = this.functions.map((builder) => builder.finish());
    const module: Module = {
      abi: this.abi,
      globals: [...this.globals],
      declarations: [...this.declarations],
      functions,
    };
    const [violation] = verify(module);
    if (violation) throw new UsageError(`in ${violation.function}: ${violation.message}`);
    return module;
  }

  private claim(name: string): string {
    if (this.names.has(name)) throw new UsageError(`'${name}' is already defined`);
    this.names.add(name);
    return symbolName(name);
  }
}

function passesAlike(a: FunctionType, b: FunctionType): boolean {
  const [these, those] = [a, b].map(({ parameters }) => parameters.map(({ kind }) => kind).join());
  return these === those && (a.result.kind === b.result.kind || b.result.kind === 'void');
}
