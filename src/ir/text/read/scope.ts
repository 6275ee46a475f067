import { type Abi, alignmentOf, vaListRecord } from '../../abi.ts';
import { builtinSignature, findBuiltin, functionAddress } from '../../builtins.ts';
import type { FunctionDeclaration, Global, Initializer } from '../../module.ts';
import { type FunctionAddress, type IntConstant, type Variable, variable } from '../../operands.ts';
import { CONST, compatible, type FunctionType, type RecordType, type Type, VOLATILE } from '../../types.ts';
import { findAttribute, keptAttributes, numberIn } from './attributes.ts';
import type { Lexer } from './lexer.ts';
import { standardTypes, standardVariableType } from './standard-types.ts';
import type { Attribute, Declaration, QualifiedType } from './syntax.ts';

export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

export interface FunctionEntry extends Mutable<FunctionDeclaration> {
  hasBody: boolean;
  /** Nothing declares it: its type comes from its calls. */
  implicit: boolean;
  address: FunctionAddress | undefined;
}

/** What a name stands for outside any function. */
export type Binding = Variable | FunctionAddress | IntConstant;

/** The names that a file declares. */
export class FileScope {
  readonly typedefs = new Map<string, QualifiedType>();
  readonly records = new Map<string, RecordType>();
  /** Every record defined without a tag. */
  readonly untagged: RecordType[] = [];
  readonly enums = new Map<string, Type>();
  readonly untaggedEnums = new Set<Type>();
  readonly enumerators = new Map<string, IntConstant>();
  readonly globals = new Map<string, Mutable<Global>>();
  readonly functions = new Map<string, FunctionEntry>();
  /** The cap that `#pragma pack` has set, last, after those it has pushed. */
  readonly packing: (number | undefined)[] = [undefined];
  /** Listings that optc printed give every literal's type. Others rely on `printf`'s format for it. */
  printedByOptc = false;
  /** Everything outside the functions has been read. */
  readsBodies = false;
  /** The variables that are another name for one, by their own names. */
  private readonly aliases = new Map<string, Attribute>();
  private readonly standard: Map<string, Type>;

  constructor(
    readonly lexer: Lexer,
    readonly abi: Abi,
  ) {
    this.standard = standardTypes(abi);
    const vaList = vaListRecord(abi);
    if (vaList) this.records.set(vaList.tag, vaList);
  }

  /** A dump names an enum by its tag alone. */
  typeNamed(name: string): QualifiedType | undefined {
    const declared = this.typedefs.get(name);
    if (declared) return declared;
    const type = this.standard.get(name) ?? this.enums.get(name);
    return type && { type, qualifiers: 0, typeAlign: undefined };
  }

  typeNames(): string[] {
    return [...this.typedefs.keys(), ...this.standard.keys()];
  }

  has(name: string): boolean {
    return this.globals.has(name) || this.functions.has(name) || this.enumerators.has(name);
  }

  lookUp(name: string): Binding | undefined {
    const global = this.globals.get(name);
    if (global) return this.aliases.size > 0 ? this.resolveAlias(global.variable) : global.variable;
    const entry = this.functions.get(name);
    if (!entry) return this.enumerators.get(name);
    const ownsName = entry.hasBody || entry.unsupported;
    entry.address ??= functionAddress(name, entry.type, this.abi, ownsName ? undefined : findBuiltin(name));
    return entry.address;
  }

  /** What a name that nothing declares stands for, if optc knows it. */
  lookUpStandard(name: string): Binding | undefined {
    const builtin = findBuiltin(name);
    const signature = builtin && builtinSignature(builtin, this.abi);
    if (signature) return functionAddress(name, signature, this.abi, builtin);
    const type = standardVariableType(name, this.abi);
    if (!type) return undefined;
    const stream = variable(name, type, 'global', this.abi);
    const rest = { defined: false, threadLocal: false, initializer: undefined, attributes: [] };
    this.globals.set(name, { variable: stream, linkage: 'external', ...rest });
    return stream;
  }

  variableFor(declaration: Declaration, storage: Variable['storage'], name = declaration.name): Variable {
    const { type, qualifiers, typeAlign, attributes } = declaration;
    const asked = numberIn(attributes, 'aligned', this.lexer);
    const volatile = (qualifiers & VOLATILE) !== 0;
    const constant = storage === 'global' && (qualifiers & CONST) !== 0;
    const align = asked ?? typeAlign ?? alignmentOf(type, this.abi);
    return { kind: 'variable', type, name, storage, align, constant, volatile };
  }

  /** A later declaration of the same name adds to the earlier one. */
  declareGlobal(declaration: Declaration, name = declaration.name): Mutable<Global> {
    const { at, storage, threadLocal, type } = declaration;
    if (this.functions.has(name)) this.lexer.fail(`'${name}' is already a function`, at);
    const declared = this.variableFor(declaration, 'global', name);
    const linkage = storage === 'static' ? 'internal' : 'external';
    const defined = storage !== 'extern';
    const attributes = keptAttributes(declaration.attributes);
    const alias = findAttribute(declaration.attributes, 'alias') ?? findAttribute(declaration.attributes, 'weakref');
    if (alias) this.aliases.set(name, alias);
    const known = this.globals.get(name);
    if (!known) {
      const initializer = undefined as Initializer | undefined;
      const global: Global = { variable: declared, linkage, defined, threadLocal, initializer, attributes };
      this.globals.set(name, global);
      return global;
    }

    const old: Mutable<Variable> = known.variable;
    if (!agree(old.type, type)) this.lexer.fail(`'${name}' is already declared with another type`, at);
    if (type.size > old.type.size) old.type = type;
    old.align = Math.max(old.align, declared.align);
    known.defined ||= defined;
    known.attributes = [...new Set([...known.attributes, ...attributes])];
    return known;
  }

  declareFunction(declaration: Declaration): FunctionEntry {
    const { name, at, storage } = declaration;
    if (this.globals.has(name)) this.lexer.fail(`'${name}' is already a variable`, at);
    const type = declaration.type as FunctionType;
    const entry = this.functions.get(name) ?? this.addFunction(name, type, false);
    if (!entry.hasBody && (type.parameters.length > 0 || !type.variadic)) entry.type = type;
    if (storage === 'static') entry.linkage = 'internal';
    entry.attributes = [...new Set([...entry.attributes, ...keptAttributes(declaration.attributes)])];
    entry.address = undefined;
    return entry;
  }

  /** Passes take two variables for two objects, so a mention of an alias must become one of its original. */
  private resolveAlias(mentioned: Variable): Variable {
    const alias = this.aliases.get(mentioned.name);
    if (!alias) return mentioned;
    const original = this.globals.get(String(alias.args[0]).slice(1, -1))?.variable;
    const isAlike = original && compatible(original.type, mentioned.type) && original.volatile === mentioned.volatile;
    if (isAlike && !this.aliases.has(original.name)) return original;
    return this.lexer.fail('an alias must name a variable of its own type; import the C file instead', alias.at);
  }

  addFunction(name: string, type: FunctionType, implicit: boolean): FunctionEntry {
    const linkage = 'external';
    const entry: FunctionEntry = { name, type, linkage, attributes: [], hasBody: false, implicit, address: undefined };
    this.functions.set(name, entry);
    return entry;
  }
}

function agree(a: Type, b: Type): boolean {
  if (a.kind !== 'array' || b.kind !== 'array') return compatible(a, b);
  return compatible(a.element, b.element) && (a.length ?? b.length) === (b.length ?? a.length);
}
