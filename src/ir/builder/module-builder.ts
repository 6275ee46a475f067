import { type Abi, abiNamed, DEFAULT_ABI, pointerTo } from '../abi.ts';
import { findBuiltin, functionAddress } from '../builtins.ts';
import { UsageError } from '../errors.ts';
import type { Attributes, FunctionDeclaration, Global, Initializer, Linkage, Module } from '../module.ts';
import {
  constantAddress,
  type FunctionAddress,
  type Operand,
  stringLiteral,
  type Variable,
  variable,
} from '../operands.ts';
import { refuseMistypedKeys } from '../option-keys.ts';
import { recordType } from '../record-layout.ts';
import { utf8 } from '../text/format-literals.ts';
import {
  functionType,
  type PointerType,
  type RecordType,
  type RegisterType,
  type Type,
  type VoidType,
} from '../types.ts';
import { verify } from '../verify.ts';
import { FunctionBuilder } from './function-builder.ts';
import { checkGlobalName } from './names.ts';

export interface DefinitionOptions {
  /** An internal function or global can be removed once nothing uses it. */
  readonly linkage?: Linkage;
  /** As inside `__attribute__((...))`. */
  readonly attributes?: Attributes;
}

/** Builds a module from a front end. */
export class ModuleBuilder {
  readonly abi: Abi;
  private readonly wrapv: boolean;
  private readonly names = new Set<string>();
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

  /** A struct laid out as C would. */
  struct(tag: string, fields: Readonly<Record<string, Type>>): RecordType {
    const members = Object.entries(fields).map(([name, type]) => ({ name: checkGlobalName(name), type }));
    return recordType('struct', checkGlobalName(tag), members, this.abi);
  }

  /** The address of a constant C string. */
  string(text: string): Operand {
    return constantAddress(stringLiteral(utf8(text), this.abi), this.abi);
  }

  /** Without an initializer it starts as zero. */
  global(name: string, type: Type, options: DefinitionOptions & { readonly initializer?: Initializer } = {}): Variable {
    refuseMistypedKeys(options, ['linkage', 'attributes', 'initializer']);
    const { linkage = 'external', attributes = [], initializer } = options;
    const object = variable(this.claim(name), type, 'global', this.abi);
    this.globals.push({ variable: object, linkage, defined: true, threadLocal: false, initializer, attributes });
    return object;
  }

  /** A function that is defined elsewhere. */
  declare(
    name: string,
    result: RegisterType | VoidType,
    parameters: readonly RegisterType[],
    variadic = false,
  ): FunctionAddress {
    const type = functionType(result, parameters, variadic);
    this.declarations.push({ name: this.claim(name), type, linkage: 'external', attributes: [] });
    return functionAddress(name, type, this.abi, findBuiltin(name));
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
    if (this.names.has(checkGlobalName(name))) throw new UsageError(`'${name}' is already defined`);
    this.names.add(name);
    return name;
  }
}
