/** Decides what each word of a function stands for: a register, an object in memory, or a name of the file. */
import type { Parameter } from '../../module.ts';
import { type SsaName, type Variable, variable } from '../../operands.ts';
import { compatible, fitsRegister, type IntType, type RegisterType, type Type, VOLATILE } from '../../types.ts';
import type { Mark } from './lexer.ts';
import type { Binding, FileScope } from './scope.ts';
import { type BodySyntax, type Declaration, RESTRICT, type Word } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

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
  nameCount = 0;
  nextVersion = 1;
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
    private readonly isDump: boolean,
  ) {
    for (const declaration of header.parameters.concat(body.declarations)) {
      if (declaration.storage === 'static' || declaration.storage === 'extern') continue;
      const others = this.declared.get(declaration.name);
      if (others) others.push(declaration);
      else this.declared.set(declaration.name, [declaration]);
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
    if (this.statics.has(text) && this.scope.globals.has(text)) this.refuseShadowing(word);
    const exact = this.declared.get(text);
    const ofBase = word.version >= 0 && word.base !== '' ? this.declared.get(word.base) : undefined;
    if (exact && !(ofBase && this.isSpelledLikeVariable(word, exact))) return this.resolveDeclared(word, exact);
    if (text === '<retval>') return this.returnVariable();
    const outer = word.markedDefault ? undefined : (this.statics.get(text) ?? this.scope.lookUp(text));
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

  /** A dump has no scopes, so any mention of a local in memory could be one of the global that it hides. */
  private refuseShadowing(word: Word): void {
    if (this.isDump && (this.scope.globals.has(word.text) || this.statics.has(word.text)))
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
    const outer = mayBeOuter ? (this.statics.get(text) ?? this.scope.lookUp(text)) : undefined;
    if (outer) return outer;
    const isObject =
      word.addressed ||
      word.assignments > (isParameter ? 0 : 1) ||
      declarations.some(livesInMemory) ||
      (this.isDump && !hasVersion && word.assignments > 0);
    if (hasVersion && !word.markedDefault) this.refuseShadowing(word);
    if (!isObject || word.computed) return this.register(word, declarations);

    const objects = declarations.slice();
    if (this.isDump && this.hasVersions(text)) {
      const register = objects.findIndex((declaration) => !livesInMemory(declaration));
      if (register >= 0) objects.splice(register, 1);
    }
    if (objects.length > 1)
      this.fail(
        `the dump has several variables named '${text}'; rename them, dump with -fno-inline, or import the C file`,
        word,
      );
    // A parameter hides a global throughout, until other functions are inlined.
    const hidesThroughout = objects[0] === first && isParameter && !this.body.blocks[0].count;
    if (objects.length === 1 && !hidesThroughout) this.refuseShadowing(word);
    if (objects.length === 1) return this.variableOf(objects[0]);
    return this.statics.get(text) ?? this.scope.lookUp(text) ?? this.variableOf(first);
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
      candidates: declarations && typesOf(declarations),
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
      if (register.parameter) claims.set(register.parameter, [...(claims.get(register.parameter) ?? []), register]);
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
  return !fitsRegister(type) || storage === 'auto' || (qualifiers & VOLATILE) !== 0;
}

function typesOf(declarations: readonly Declaration[]): Type[] {
  if (declarations.length === 1) return [declarations[0].type];
  const types = [...new Set(declarations.map(({ type }) => type))];
  return types.some(fitsRegister) ? types.filter(fitsRegister) : types;
}
