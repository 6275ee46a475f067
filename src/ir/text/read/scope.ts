import { type Abi, alignmentOf, vaListRecord } from '../../abi.ts';
import { builtinSignature, findBuiltin, functionAddress } from '../../builtins.ts';
import { InputError } from '../../errors.ts';
import { type FunctionDeclaration, type Global, hasAttribute, type Initializer } from '../../module.ts';
import { type FunctionAddress, type IntConstant, type Variable, variable } from '../../operands.ts';
import {
  CONST,
  compatible,
  type FunctionType,
  functionType,
  type Qualifiers,
  type RecordType,
  type Type,
  VOID,
  VOLATILE,
} from '../../types.ts';
import { findAttribute, keptAttributes, numberIn } from './attribute-syntax.ts';
import { BlockMap } from './block-map.ts';
import type { Lexer } from './lexer.ts';
import { isBuiltInType, standardTypes, standardVariableType } from './standard-types.ts';
import type { Attribute, Declaration, QualifiedType } from './syntax.ts';

export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

export interface FunctionEntry extends Mutable<FunctionDeclaration> {
  hasBody: boolean;
  /** The C source defines it, whether or not the dump has it. */
  inSource: boolean;
  /** A dump shows its body, and no way out of it. */
  neverReturns: boolean;
  /** Nothing declares it: its type comes from its calls. */
  implicit: boolean;
  address: FunctionAddress | undefined;
}

/** What a name stands for outside any function. */
export type Binding = Variable | FunctionAddress | IntConstant;

export type RecordsByTag = BlockMap<RecordType>;

/** The names that a file declares. */
export class FileScope {
  readonly typedefs: BlockMap<QualifiedType>;
  readonly records: RecordsByTag;
  /** Every record defined without a tag. */
  readonly untagged: RecordType[];
  readonly enums: BlockMap<Type>;
  readonly untaggedEnums: Set<Type>;
  readonly enumerators = new Map<string, IntConstant>();
  readonly globals: Map<string, Mutable<Global>>;
  readonly functions: Map<string, FunctionEntry>;
  /** The variables and enumerators of the blocks that are open in a C source. */
  readonly blockNames = new BlockMap<Binding>();
  /** Why a name that the source declares is missing here. */
  readonly obstacles: BlockMap<string>;
  /** The globals and functions that have been declared or looked up. */
  readonly mentioned = new Set<string>();
  /** What `typeof` takes from a variable besides its type. */
  readonly declaredTypes = new Map<Variable, QualifiedType>();
  /** The cap that `#pragma pack` has set, last, after those it has pushed. */
  readonly packing: (number | undefined)[] = [undefined];
  /** Listings that optc printed give every literal's type. Others rely on `printf`'s format for it. */
  printedByOptc = false;
  /** Everything outside the functions has been read. */
  readsBodies = false;
  /** The text is a preprocessed source, so that what only a dump can say means nothing. */
  readsC = false;
  blockDepth = 0;
  firstFreeVersion = 1;
  /** How many values the range designators so far stand for. */
  repeatedValues = 0;
  warn: ((warning: InputError) => void) | undefined;
  /** The variables that are another name for one, by their own names. */
  private readonly aliases: Map<string, Attribute>;
  private readonly standard: Map<string, Type>;
  private nextSuffix = 0;
  private hasNan = false;

  /** The scope of a dump starts with what its `source` declares. */
  constructor(
    readonly lexer: Lexer,
    readonly abi: Abi,
    readonly source?: FileScope,
    records?: RecordsByTag,
  ) {
    this.typedefs = source?.typedefs ?? new BlockMap();
    this.records = records ?? source?.records ?? new BlockMap();
    this.untagged = source?.untagged ?? [];
    this.enums = source?.enums ?? new BlockMap();
    this.untaggedEnums = source?.untaggedEnums ?? new Set();
    this.globals = source?.globals ?? new Map();
    this.functions = source?.functions ?? new Map();
    this.obstacles = source?.obstacles ?? new BlockMap();
    this.aliases = source?.aliases ?? new Map();
    this.standard = source?.standard ?? standardTypes(abi);
    const vaList = vaListRecord(abi);
    if (vaList) this.records.set(vaList.tag, vaList);
  }

  /** Returns the depth outside the block. */
  enterBlock(): number {
    for (const names of [this.typedefs, this.records, this.enums, this.blockNames]) names.enter();
    return this.blockDepth++;
  }

  /** Returns the types that the block has declared. */
  leaveBlock(): { typedefs: [string, QualifiedType][]; records: [string, RecordType][]; enums: [string, Type][] } {
    this.blockDepth--;
    this.blockNames.leave();
    return { typedefs: this.typedefs.leave(), records: this.records.leave(), enums: this.enums.leave() };
  }

  defineInBlock(name: string, binding: Binding): void {
    this.typedefs.delete(name);
    this.blockNames.set(name, binding);
  }

  /** A name for a static variable of a function. */
  uniqueName(name: string): string {
    for (;;) {
      const unique = `${name}.${this.nextSuffix++}`;
      if (!this.has(unique)) return unique;
    }
  }

  /** Declares a static variable that has no declaration in the text. */
  addStatic(name: string, type: Type, qualifiers: Qualifiers): Mutable<Global> {
    const rest = {
      at: this.lexer.start,
      typeAlign: undefined,
      threadLocal: false,
      attributes: [],
      parameters: undefined,
    };
    return this.declareGlobal({ name, type, qualifiers, storage: 'static', ...rest });
  }

  /** Fails for a name that nothing declares. `advice` is for a user who writes the declarations. */
  failAsMissing(name: string, problem: string, advice: string, at = this.lexer.start): never {
    const { source, lexer } = this;
    const fromSource = source && `${problem} in ${source.lexer.file}; give optc the flags that made the dump`;
    return lexer.fail(this.obstacles.get(name) ?? fromSource ?? (this.readsC ? problem : problem + advice), at);
  }

  /** Reports a gap in the input that need not stop the reading. It is an error where nobody takes warnings. */
  lose(problem: string, consequence: string, at?: number): void {
    const error = (reason: string): InputError =>
      at === undefined ? new InputError(reason) : this.lexer.errorAt(reason, at);
    if (!this.warn) throw error(problem);
    this.warn(error(`${problem}; ${consequence}`));
  }

  /** Says once that a dump prints all NaNs alike. */
  noteNan(at: number): void {
    const reason = "the dump does not give a NaN's sign and payload; each is taken as positive and without one";
    if (!this.hasNan) this.warn?.(this.lexer.errorAt(reason, at));
    this.hasNan = true;
  }

  /** A dump names an enum by its tag alone. */
  typeNamed(name: string): QualifiedType | undefined {
    const declared = this.typedefs.get(name);
    if (declared) return declared;
    if (this.readsC && !isBuiltInType(name)) return undefined;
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
    const variable = global && (this.aliases.size > 0 ? this.resolveAlias(global.variable) : global.variable);
    const bound = this.blockNames.get(name) ?? variable;
    if (bound?.kind === 'variable') this.mentioned.add(bound.name);
    if (bound) return bound;
    const entry = this.functions.get(name);
    if (!entry) return this.enumerators.get(name);
    this.mentioned.add(name);
    const ownsName = entry.hasBody || entry.inSource || entry.unsupported || hasAttribute(entry, 'no_builtin');
    entry.address ??= functionAddress(name, entry.type, this.abi, ownsName ? undefined : findBuiltin(name));
    return entry.address;
  }

  /** What a name that nothing declares stands for, if optc knows it. */
  lookUpStandard(name: string): Binding | undefined {
    const builtin = findBuiltin(name);
    const signature = builtin && builtinSignature(builtin, this.abi);
    if (signature) return functionAddress(name, signature, this.abi, builtin);
    // An atomic internal function ends with the name of the builtin that it was made from.
    if (/^__(?:atomic|sync)_\w+_\d+$/.test(name)) {
      if (!this.functions.has(name)) this.addFunction(name, functionType(VOID, [], true), true);
      return this.lookUp(name);
    }
    const type = standardVariableType(name, this.abi);
    if (!type) return undefined;
    const stream = variable(name, type, 'global', this.abi);
    const rest = { defined: false, threadLocal: false, initializer: undefined, attributes: [] };
    this.mentioned.add(name);
    this.globals.set(name, { variable: stream, linkage: 'external', ...rest });
    return stream;
  }

  variableFor(declaration: Declaration, storage: Variable['storage'], name = declaration.name): Variable {
    const { type, qualifiers, typeAlign, attributes } = declaration;
    const asked = numberIn(attributes, 'aligned', this.lexer);
    const volatile = (qualifiers & VOLATILE) !== 0;
    const constant = storage === 'global' && (qualifiers & CONST) !== 0;
    const align = asked ?? typeAlign ?? alignmentOf(type, this.abi);
    const made: Variable = { kind: 'variable', type, name, storage, align, constant, volatile };
    if (qualifiers || typeAlign) this.declaredTypes.set(made, declaration);
    return made;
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
    this.mentioned.add(name);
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
    this.mentioned.add(name);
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
    const state = { hasBody: false, inSource: false, neverReturns: false, implicit, address: undefined };
    const entry: FunctionEntry = { name, type, linkage: 'external', attributes: [], ...state };
    this.mentioned.add(name);
    this.functions.set(name, entry);
    return entry;
  }
}

function agree(a: Type, b: Type): boolean {
  if (a.kind !== 'array' || b.kind !== 'array') return compatible(a, b);
  return compatible(a.element, b.element) && (a.length ?? b.length) === (b.length ?? a.length);
}
