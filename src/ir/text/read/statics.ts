import { charType } from '../../abi.ts';
import { InputError } from '../../errors.ts';
import type { Global } from '../../module.ts';
import type { Variable } from '../../operands.ts';
import { arrayType, CONST } from '../../types.ts';
import { Constants } from './constants.ts';
import { Initializers } from './initializers.ts';
import { isSameLayout } from './layouts.ts';
import type { FileScope, Mutable } from './scope.ts';
import { originOf } from './source/inlining.ts';
import type { Source } from './source/source.ts';
import type { BodySyntax, Declaration, Expression, Word } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

const FUNCTION_NAME = /^__(?:func|(?:PRETTY_)?FUNCTION)__(?:\.\d+)*$/;
const ADVICE = 'dump with -uid or -fno-inline, or import the C file';

/** Makes each static variable of a function a global under a name of its own, or finds the one in the source. */
export class StaticVariables {
  /** Those of the functions so far, by the names that they were declared with. */
  private readonly earlier = new Map<string, Variable[]>();
  /** Those that a function has used without declaring them, as one does where their own was inlined. */
  private readonly borrowed = new Set<string>();

  constructor(
    private readonly scope: FileScope,
    private readonly source: Source | undefined,
  ) {}

  /** Hoists the function's own, and returns all that it can name. */
  visibleIn(body: BodySyntax, fn: string, labels: ReadonlyMap<string, Variable>): ReadonlyMap<string, Variable> {
    const visible = new Map(labels);
    const initializers = new Initializers(this.scope, new Constants(this.scope, visible));
    const values = new Map<Mutable<Global>, Expression>();
    for (const declaration of body.declarations) {
      if (declaration.storage === 'extern') this.declareExtern(declaration);
      if (declaration.storage !== 'static') continue;
      const value = body.initializers.get(declaration);
      const type = value && 'kind' in value ? initializers.completeType(declaration.type, value) : declaration.type;
      const global = this.add({ ...declaration, type }, visible, body);
      if (global && value instanceof InputError) throw value;
      if (global && value && 'kind' in value) values.set(global, value);
    }
    for (const word of body.words) if (!word.computed && !visible.has(word.text)) this.borrow(word, visible, body, fn);
    for (const [global, value] of values) {
      global.initializer = initializers.evaluate(global.variable.type, value);
      this.source?.lostValues.delete(global.variable.name);
    }
    for (const { name } of visible.values()) this.scope.mentioned.add(name);
    return visible;
  }

  /** Returns the global, if the dump is to give its value. */
  private add(declaration: Declaration, visible: Map<string, Variable>, body: BodySyntax): Mutable<Global> | undefined {
    const { scope } = this;
    const { name, type, at } = declaration;
    const namesake = visible.get(name);
    const isUsed = body.words.some(({ text }) => text === name);
    if (namesake && (!isUsed || FUNCTION_NAME.test(name))) {
      if (isUsed) scope.lose(`the dump has several variables named '${name}'`, 'the first stands for all', at);
      return undefined;
    }
    // A number after the name is the variable's own, in every function.
    const numbered = name.includes('.') && !scope.printedByOptc && this.earlier.get(name)?.[0];
    const known = numbered ? scope.globals.get(numbered.name) : this.findInSource(declaration, body, isUsed);
    const namesakes = this.earlier.get(name) ?? [];
    // Inlining can copy the declaration, so that two of one name may or may not be one variable.
    const mayBeShared = namesakes.length > 0 && !(declaration.qualifiers & CONST) && body.blocks[0].count;
    const isAmbiguous = known
      ? namesake && namesake !== known.variable
      : namesake || this.borrowed.has(name) || mayBeShared;
    if (isAmbiguous) this.failAsAmbiguous(name, at);
    if (!known) requireSized(type, scope, at);
    const global = known ?? scope.declareGlobal(declaration, scope.uniqueName(originOf(name)));
    if (!namesakes.includes(global.variable)) this.earlier.set(name, [...namesakes, global.variable]);
    visible.set(name, global.variable);
    if (known && !this.source?.lostValues.has(known.variable.name)) return undefined;
    Object.assign(global.variable, known?.variable.type.size === 0 && { type });
    return global;
  }

  private findInSource(declaration: Declaration, body: BodySyntax, isUsed: boolean): Mutable<Global> | undefined {
    const { source } = this;
    if (!source) return undefined;
    const { name, type, qualifiers, at } = declaration;
    const fits = ({ variable }: Global): boolean =>
      variable.constant === Boolean(qualifiers & CONST) &&
      (variable.type.size === 0 || isSameLayout(variable.type, type));
    const all = source.visible(source.statics, originOf(name));
    const alike = all.filter(({ value }) => !value || fits(value));
    const own = alike.filter((local) => source.owns(local));
    const isAlone = !body.declarations.some(
      (other) => other !== declaration && other.storage === 'static' && originOf(other.name) === originOf(name),
    );
    const candidates = all.length === 1 ? all : isAlone && own.length > 0 && !(qualifiers & CONST) ? own : alike;
    if (candidates.length === 1) return candidates[0].value;
    // The dump has the value of a constant, and `-uid` tells the others apart.
    if (candidates.length > 1 && isUsed && !(qualifiers & CONST) && !name.includes('.')) this.failAsAmbiguous(name, at);
    return undefined;
  }

  /** A function does not always declare the static variables that came to it from another. */
  private borrow({ text, at }: Word, visible: Map<string, Variable>, body: BodySyntax, fn: string): void {
    const { scope, source } = this;
    const isFunctionName = FUNCTION_NAME.test(text);
    const inSource = source?.visible(source.statics, originOf(text)) ?? [];
    const earlier = this.earlier.get(text) ?? [];
    if (inSource.length + earlier.length === 0 && !isFunctionName) return;
    if (body.declarations.some(({ name }) => name === text)) return;
    if (scope.has(text) && (!source || scope.functions.has(text) || source.mayMention(text))) return;
    const usesSource = source && !(text.includes('.') && earlier.length > 0);
    const candidates = usesSource ? inSource.map(({ value }) => value?.variable) : earlier;
    if (isFunctionName && !text.includes('.')) visible.set(text, this.functionName(text, fn, at));
    else if (candidates.length > 1 && source) this.failAsAmbiguous(text, at);
    else if (candidates.length === 1 && candidates[0]) visible.set(text, candidates[0]);
    if (!usesSource && !isFunctionName && visible.has(text)) this.borrowed.add(text);
  }

  private functionName(name: string, fn: string, at: number): Variable {
    const { scope } = this;
    const bytes = originOf(fn);
    if (bytes === fn)
      scope.lose(`the dump does not say whose '${name}' this is`, `it is taken for that of '${fn}'`, at);
    const type = arrayType(charType(scope.abi), bytes.length + 1);
    const global = scope.addStatic(scope.uniqueName(name), type, CONST);
    global.initializer = { kind: 'string', type, bytes };
    return global.variable;
  }

  private failAsAmbiguous(name: string, at: number): never {
    return this.scope.lexer.fail(`the dump has several static variables named '${name}'; ${ADVICE}`, at);
  }

  private declareExtern(declaration: Declaration): void {
    const { scope } = this;
    if (scope.has(declaration.name)) return;
    if (declaration.type.kind === 'function') scope.declareFunction(declaration);
    else scope.declareGlobal(declaration);
  }
}
