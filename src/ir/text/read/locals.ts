/** Decides what each word of a function stands for: a register, an object in memory, or a name of the file. */
import { alignmentOf } from '../../abi.ts';
import { addTo } from '../../maps.ts';
import type { Parameter } from '../../module.ts';
import { type SsaName, type Variable, variable } from '../../operands.ts';
import { compatible, fitsRegister, type IntType, type RegisterType, type Type, VOLATILE } from '../../types.ts';
import type { Mark } from './lexer.ts';
import type { Binding, FileScope } from './scope.ts';
import type { Source } from './source/source.ts';
import { type BodySyntax, type Declaration, RESTRICT, type Word } from './syntax.ts';
import { NAMELESS_ENUM, requireSized } from './tagged-types.ts';

/** An SSA name whose type may not be known yet. */
export interface Register {
  readonly kind: 'register';
  readonly word: Word;
  readonly base: string;
  readonly version: number;
  /** A dump can declare one name several times. Undefined while the type could be any. */
  candidates: readonly Type[] | undefined;
  /** The types that it could as well have had, when its own is a provisional choice. */
  possibleTypes: readonly IntType[] | undefined;
  /** The parameter that it may be. */
  parameter: Declaration | undefined;
  name: SsaName | undefined;
}

export interface FunctionHeader {
  readonly declaration: Declaration;
  readonly parameters: readonly Declaration[];
  readonly result: Type;
  readonly body: Mark;
}

export class Locals {
  /** By the word's index. */
  readonly meanings: (Register | Binding | undefined)[];
  readonly registers: Register[] = [];
  readonly variables = new Map<Declaration, Variable>();
  /** The types of the variables that share a place, where they differ. */
  readonly sharedPlaces = new Map<Variable, readonly Type[]>();
  nameCount = 0;
  nextVersion: number;
  private readonly temporaries: Variable[] = [];
  private readonly declared = new Map<string, Declaration[]>();
  private readonly parameterNames = new Map<Declaration, SsaName>();
  /** The declared names that appear with a `_N` suffix. */
  private versioned: Set<string> | undefined;

  constructor(
    private readonly scope: FileScope,
    private readonly header: FunctionHeader,
    private readonly body: BodySyntax,
    private readonly statics: ReadonlyMap<string, Variable>,
    /** In a dump, a name without a suffix is never a register. */
    readonly isDump: boolean,
    private readonly source: Source | undefined,
  ) {
    this.nextVersion = scope.firstFreeVersion;
    for (const declaration of header.parameters.concat(body.declarations)) {
      if (declaration.storage === 'static' || declaration.storage === 'extern') continue;
      addTo(this.declared, declaration.name, declaration);
    }
    this.meanings = body.words.map((word) => this.resolve(word));
    this.settleParameters();
  }

  newName(type: RegisterType, base = ''): SsaName {
    return { kind: 'ssa', type, id: this.nameCount++, base, version: this.nextVersion++, isDefault: false };
  }

  newVariable(type: Type, name = 'copy'): Variable {
    const temporary = variable(name, type, 'local', this.scope.abi);
    this.temporaries.push(temporary);
    return temporary;
  }

  /** The name of a register whose type has been settled. */
  nameOf(register: Register, type: RegisterType): SsaName {
    const { parameter, base, version, word } = register;
    const isParameter = parameter && compatible(type, parameter.type);
    const isDefault = word.assignments === 0;
    register.name = isParameter ? this.parameterNames.get(parameter) : undefined;
    register.name ??= { kind: 'ssa', type, id: this.nameCount++, base, version, isDefault };
    if (isParameter) this.parameterNames.set(parameter, register.name);
    return register.name;
  }

  parameters(): Parameter[] {
    return this.header.parameters.map((declaration) => {
      const { name, type, qualifiers } = declaration;
      const restrict = (qualifiers & RESTRICT) !== 0;
      const known = this.variables.get(declaration) ?? this.parameterNames.get(declaration);
      if (known || livesInMemory(declaration)) return { value: known ?? this.variableOf(declaration), restrict };
      const id = this.nameCount++;
      return {
        value: { kind: 'ssa', type: type as RegisterType, id, base: name, version: -1, isDefault: true },
        restrict,
      };
    });
  }

  /** In the order of their declarations. A dump lists many that no statement mentions. */
  frame(): Variable[] {
    const frame = this.temporaries.slice();
    for (const declaration of this.body.declarations) {
      const { storage } = declaration;
      if (storage === 'static' || storage === 'extern') continue;
      const kept = !this.isDump && livesInMemory(declaration);
      if (kept || this.variables.has(declaration)) frame.push(this.variableOf(declaration));
    }
    const returned = this.variables.get(this.header.declaration);
    return returned ? [...frame, returned] : frame;
  }

  private resolve(word: Word): Register | Binding | undefined {
    const { text } = word;
    if (this.statics.has(text) && this.mayMeanGlobal(text)) this.refuseShadowing(word);
    const exact = this.declared.get(text);
    const ofBase = word.version >= 0 && word.base !== '' ? this.declared.get(word.base) : undefined;
    if (exact && !(ofBase && this.isSpelledLikeVariable(word, exact))) return this.resolveDeclared(word, exact);
    if (text === '<retval>') return this.returnVariable();
    const outer = word.markedDefault
      ? undefined
      : (this.statics.get(text) ?? (ofBase ? this.outer(text) : this.scope.lookUp(text)));
    if (outer && ofBase && word.computed)
      this.fail(`'${text}' is both a variable and an SSA name of '${ofBase[0].name}'; rename the variable`, word);
    if (outer) return outer;
    if (ofBase) return this.register(word, ofBase);
    // A dump declares all its registers, so this is more likely a store to a global that the user left out.
    if (this.isDump && !word.computed && word.base !== '') return undefined;
    return word.assignments > 0 && !word.addressed ? this.register(word, undefined) : undefined;
  }

  /** Whether `x_2` is a version of `x` although a variable has that name too, whose own versions are `x_2_N`. */
  private isSpelledLikeVariable(word: Word, namesakes: readonly Declaration[]): boolean {
    if (!this.isDump || !(word.markedDefault || word.assignments > 0)) return false;
    if (!word.addressed && !namesakes.some(livesInMemory))
      return this.isParameter(namesakes[0]) || this.hasVersions(word.text);
    if (word.markedDefault) this.fail(`'${word.text}' is both a variable and an SSA name; rename the variable`, word);
    return false;
  }

  /** What the file means by a name that the function could mean too. */
  private outer(name: string): Binding | undefined {
    return this.source?.mayMention(name) === false ? undefined : this.scope.lookUp(name);
  }

  /** A name with a dot is optc's own, for a static variable. */
  private mayMeanGlobal(name: string): boolean {
    return this.scope.globals.has(name) && !name.includes('.') && this.source?.mayMention(name) !== false;
  }

  /** A dump has no scopes, so any mention of a local in memory could be one of the global that it hides. */
  private refuseShadowing(word: Word): void {
    if (this.isDump && (this.mayMeanGlobal(word.text) || this.statics.has(word.text)))
      this.fail(
        `the dump does not tell the local '${word.text}' from the global; rename one, or import the C file`,
        word,
      );
  }

  private resolveDeclared(word: Word, declarations: readonly Declaration[]): Register | Binding {
    const { text } = word;
    const [first] = declarations;
    const isParameter = this.isParameter(first);
    const hasVersion = !isParameter && word.version >= 0;
    // A dump names a register by its versions, so the bare name is the file's.
    const mayBeOuter =
      this.isDump && !hasVersion && !word.addressed && !word.computed && !declarations.some(livesInMemory);
    const outer = mayBeOuter ? (this.statics.get(text) ?? this.outer(text)) : undefined;
    if (outer) return outer;
    const isObject =
      word.addressed ||
      word.assignments > (isParameter ? 0 : 1) ||
      declarations.some(livesInMemory) ||
      (this.isDump && !hasVersion && word.assignments > 0);
    if (hasVersion && !word.markedDefault) this.refuseShadowing(word);
    if (!isObject || word.computed) return this.register(word, declarations);

    const objects = this.objectsAmong(word, declarations);
    if (objects.length === 0) return this.statics.get(text) ?? this.scope.lookUp(text) ?? this.variableOf(first);
    // A parameter hides a global throughout, until other functions are inlined.
    const hidesThroughout = objects[0] === first && isParameter && !this.body.blocks[0].count;
    if (!hidesThroughout) this.refuseShadowing(word);
    return this.placeFor(word, objects);
  }

  /** The declarations that a mention of a name in memory may mean. Several are never alive at once. */
  private objectsAmong(word: Word, declarations: readonly Declaration[]): readonly Declaration[] {
    const { text } = word;
    const mustBeObjects = declarations.filter(livesInMemory);
    const hasRegister = this.isDump && this.hasVersions(text) && mustBeObjects.length < declarations.length;
    const most = declarations.length - Number(hasRegister);
    if (most === mustBeObjects.length && most < 2) return mustBeObjects;
    // A parameter that has a version is not in memory.
    const arrivesInRegister = this.body.words.some(({ base, markedDefault }) => markedDefault && base === text);
    const possible = declarations.filter(
      (each) =>
        !(arrivesInRegister && most > 0 && declarations.length > 1 && this.isParameter(each) && !livesInMemory(each)),
    );
    if (most === 1) return possible;
    const types =
      this.isDump &&
      this.source?.typesSharingPlace(
        text,
        declarations.flatMap((each) => this.typesOf(each)),
      );
    if (types && (types.length > 0 || this.scope.globals.has(text)))
      return possible.filter((each) => this.typesOf(each).some((type) => types.includes(type)));
    const advice = this.isDump ? 'dump with -uid, or import the C file' : 'rename them';
    return this.fail(`the dump has several variables named '${text}'; ${advice}`, word);
  }

  /** Variables that are never alive at once share one place, which is as large and as aligned as each needs. */
  private placeFor(word: Word, objects: readonly Declaration[]): Variable {
    const [first] = objects;
    if (objects.length === 1 && first.type !== NAMELESS_ENUM) return this.variableOf(first);
    const types = [...new Set(objects.flatMap((each) => this.typesOf(each)))];
    for (const type of types) requireSized(type, this.scope, word.at);
    const type = types.reduce((largest, other) => (other.size > largest.size ? other : largest));
    if (this.isParameter(first) && first.type.size < type.size)
      this.fail(`the dump does not tell the parameter '${word.text}' from the variable; dump with -uid`, word);
    const each = objects.map((declaration) => this.scope.variableFor(declaration, 'local'));
    const align = Math.max(
      ...each.map(({ align }) => align),
      ...types.map((type) => alignmentOf(type, this.scope.abi)),
    );
    const volatile = each.every(({ volatile }) => volatile);
    const place = { ...each[0], type: this.isParameter(first) ? first.type : type, align, volatile };
    this.variables.set(first, place);
    if (types.some((other) => !compatible(other, type))) this.sharedPlaces.set(place, types);
    return place;
  }

  private candidatesFor(declarations: readonly Declaration[]): readonly Type[] {
    if (declarations.length === 1) return this.typesOf(declarations[0]);
    const types = [...new Set(declarations.flatMap((each) => this.typesOf(each)))];
    return types.some(fitsRegister) ? types.filter(fitsRegister) : types;
  }

  private typesOf({ type }: Declaration): Type[] {
    return type === NAMELESS_ENUM ? [...this.scope.untaggedEnums] : [type];
  }

  private isParameter({ at }: Declaration): boolean {
    return at < this.header.body.offset;
  }

  private hasVersions(base: string): boolean {
    this.versioned ??= new Set(
      this.body.words
        .filter(({ text, version }) => version >= 0 && !this.declared.has(text) && !this.scope.has(text))
        .map(({ base }) => base),
    );
    return this.versioned.has(base);
  }

  private register(word: Word, declarations: readonly Declaration[] | undefined): Register {
    const { text } = word;
    const parameter = declarations && this.isParameter(declarations[0]) ? declarations[0] : undefined;
    if (word.assignments > (parameter?.name === text || word.markedDefault ? 0 : 1))
      this.fail(`'${text}' is assigned more than once, so this is not SSA form; dump with -fdump-tree-ssa`, word);
    const version = parameter?.name === text ? -1 : word.version;
    if (version >= this.nextVersion) this.nextVersion = version + 1;
    const register: Register = {
      kind: 'register',
      word,
      base: version < 0 ? text : word.base,
      version,
      candidates: declarations && this.candidatesFor(declarations),
      possibleTypes: undefined,
      parameter: word.assignments === 0 ? parameter : undefined,
      name: undefined,
    };
    if (
      word.assignments === 0 &&
      version >= 0 &&
      declarations &&
      !word.markedDefault &&
      !parameter &&
      !this.declared.has(text)
    )
      this.fail(`nothing defines '${text}'; write '${text}(D)' if it is uninitialized`, word);
    this.registers.push(register);
    return register;
  }

  /** The only undefined name of a parameter is that parameter, whatever else is declared under its name. */
  private settleParameters(): void {
    const claims = new Map<Declaration, Register[]>();
    for (const register of this.registers) {
      if (register.parameter) addTo(claims, register.parameter, register);
    }
    for (const [parameter, claimants] of claims) {
      if (this.variables.has(parameter)) for (const claimant of claimants) claimant.parameter = undefined;
      else if (claimants.length === 1) claimants[0].candidates = [parameter.type];
    }
  }

  private returnVariable(): Variable {
    const { declaration, result } = this.header;
    const returned = { ...declaration, name: 'retval.0', type: result, attributes: [] };
    requireSized(result, this.scope, declaration.at);
    this.variables.set(declaration, this.scope.variableFor(returned, 'local'));
    return this.variableOf(declaration);
  }

  private variableOf(declaration: Declaration): Variable {
    let object = this.variables.get(declaration);
    if (!object) {
      requireSized(declaration.type, this.scope, declaration.at);
      object = this.scope.variableFor(declaration, 'local');
      this.variables.set(declaration, object);
    }
    return object;
  }

  private fail(reason: string, { at }: Word): never {
    return this.scope.lexer.fail(reason, at);
  }
}

function livesInMemory({ type, storage, qualifiers }: Declaration): boolean {
  return (!fitsRegister(type) && type !== NAMELESS_ENUM) || storage === 'auto' || (qualifiers & VOLATILE) !== 0;
}
