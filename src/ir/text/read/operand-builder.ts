import { alignmentOf, sizeType } from '../../abi.ts';
import { didYouMean, type Location } from '../../errors.ts';
import { fold } from '../../fold.ts';
import {
  constantAddress,
  dereference,
  floatConstant,
  isOperand,
  type Operand,
  type Reference,
  type SsaName,
  type Variable,
} from '../../operands.ts';
import { Sequence } from '../../sequence.ts';
import { copy, load, type Statement } from '../../statements.ts';
import { compatible, DOUBLE, fitsRegister, isScalar, type Type } from '../../types.ts';
import { hasConstantAddress, isDeclaredVolatile } from '../../walk.ts';
import { nonFiniteNamed } from './constants.ts';
import { isOmittedTable, omittedTable, sharedPlace, type Use, wideString } from './dump/views.ts';
import { ForeignStatements } from './foreign-statements.ts';
import type { Locals, Register } from './locals.ts';
import { References } from './references.ts';
import type { Binding, FileScope } from './scope.ts';
import type { Expression, Index, Name } from './syntax.ts';

const SELECTING_CODES = /^(?:BIT_FIELD_REF|(?:VIEW_CONVERT|REALPART|IMAGPART)_EXPR)$/;

/** The operands and references of one function's statements. */
export class Operands extends References {
  /** The statements of the block being built. A form that takes several adds the earlier ones here. */
  statements: Statement[] = [];
  location: Location | undefined;
  readonly foreign: ForeignStatements;

  constructor(
    scope: FileScope,
    private readonly locals: Locals,
  ) {
    super(scope, locals.isDump);
    this.foreign = new ForeignStatements(scope, locals, this);
  }

  /** Adds the straight-line code that computes an operand. */
  compute(build: (sequence: Sequence) => Operand): Operand {
    const sequence = new Sequence(this.locals, this.location);
    const result = build(sequence);
    this.statements.push(...sequence.statements);
    return result;
  }

  /** A place as an argument or a returned value. Only a load or a copy can be volatile, so it may take one. */
  passed(place: Expression, asValue = false, expected?: Type): Operand | Reference {
    const object = this.object(place, this.isView(place) ? expected : undefined);
    const { type } = object;
    if (isScalar(type) || (asValue && fitsRegister(type))) {
      const value = this.locals.newName(type);
      this.statements.push(load(value, object, this.location, isDeclaredVolatile(object)));
      return value;
    }
    if (!this.needsVolatileCopy(object)) return object;
    const temporary = this.locals.newVariable(type);
    this.statements.push(copy(temporary, object, this.location, true));
    return temporary;
  }

  /** Whether a call or return that names this aggregate makes a volatile access. optc prints those as copies. */
  needsVolatileCopy(aggregate: Reference): boolean {
    return !this.scope.printedByOptc && isDeclaredVolatile(aggregate);
  }

  registerOf(expression: Expression): Register | undefined {
    const meaning = expression.kind === 'name' ? this.locals.meanings[expression.word.index] : undefined;
    return meaning?.kind === 'register' ? meaning : undefined;
  }

  isDeclared({ word }: Name): boolean {
    return Boolean(this.locals.meanings[word.index] ?? this.scope.lookUpStandard(word.text));
  }

  /** Whether an expression is a place in memory. A string is one only where an array is expected. */
  isPlace(expression: Expression): boolean {
    switch (expression.kind) {
      case 'name': {
        const { index, text } = expression.word;
        const meaning = this.locals.meanings[index] ?? this.scope.lookUpStandard(text);
        return meaning ? meaning.kind === 'variable' : isOmittedTable(text);
      }
      case 'member':
      case 'index':
      case 'mem':
        return true;
      case 'unary':
        return expression.symbol === '*';
      case 'tree-code': {
        const [of] = expression.args;
        return SELECTING_CODES.test(expression.code) && (of.kind === 'string' || this.isPlace(of));
      }
      default:
        return false;
    }
  }

  /** Whether an expression takes its type from where it stands. */
  isUntyped(expression: Expression): boolean {
    if (expression.kind === 'number') return !expression.type;
    if (expression.kind === 'braces' || expression.kind === 'tree-code') return !this.isPlace(expression);
    if (expression.kind === 'unary') return expression.symbol === '-' && this.isUntyped(expression.operand);
    return expression.kind === 'name' && (this.locals.meanings[expression.word.index]?.kind ?? 'int') === 'int';
  }

  operand(expression: Expression, expected?: Type): Operand {
    if (expected?.kind === 'opaque' && this.isUntyped(expression)) {
      const constant = this.locals.newName(expected);
      this.statements.push(this.foreign.constant(constant, expression));
      return constant;
    }
    switch (expression.kind) {
      case 'name':
        return this.registerOf(expression)?.name ?? this.named(expression, expected);
      case 'number':
        return this.literal(expression, expected);
      case 'string':
        return constantAddress(this.reference(expression), this.abi);
      case 'unary': {
        const { symbol, operand, at } = expression;
        if (symbol === '&') return this.address(operand, at);
        const negated = symbol === '-' && operand.kind === 'name' ? this.operand(operand, expected) : undefined;
        if (negated?.kind === 'float') return fold('neg', negated.type, [negated], false) as Operand;
      }
    }
    const advice = this.isPlace(expression) ? 'load it into an SSA name first' : 'give it a statement of its own';
    return this.fail(`expected an SSA name or a constant; ${advice}`, expression.at);
  }

  ssaName(register: Register): SsaName {
    if (register.name) return register.name;
    const { candidates, word } = register;
    if (!candidates) this.fail(`nothing decides the type of '${word.text}'; declare it`, word.at);
    const [type] = candidates;
    if (candidates.length > 1) this.failAsAmbiguous(register, candidates);
    if (!fitsRegister(type)) this.fail(`no register can hold '${word.text}', of type '${this.spell(type)}'`, word.at);
    return this.locals.nameOf(register, type);
  }

  failAsAmbiguous({ base, word }: Register, types: readonly Type[]): never {
    const choices = types.map((type) => `'${this.spell(type)} ${word.text};'`).join(' or ');
    return this.fail(`the dump declares '${base}' with several types; add ${choices} to the function`, word.at);
  }

  /** Converts between integer types, where GIMPLE or a person leaves that unsaid. */
  coerce(value: Operand, type: Type): Operand {
    if (compatible(value.type, type) || value.type.kind !== 'int' || type.kind !== 'int') return value;
    return this.compute((sequence) => sequence.convert(value, type));
  }

  override reference(expression: Expression, expected?: Type): Reference {
    if (expression.kind === 'name') return this.view(expression, { expected }) ?? this.variable(expression);
    if (expression.kind === 'index' && expression.stride) return this.strided(expression, expression.stride);
    const wide = expression.kind === 'index' && this.locals.isDump && wideString(expression, expected, this.scope);
    if (wide) return this.element(wide, expression.index, expression.at);
    if (expression.kind !== 'index' || expression.of.kind !== 'name') return super.reference(expression, expected);
    const array = this.view(expression.of, { isIndexed: true, expected }) ?? this.variable(expression.of);
    return this.element(array, expression.index, expression.at);
  }

  /** Whether only its uses give the expression a type. */
  isView(expression: Expression): expression is Name {
    if (expression.kind !== 'name') return false;
    const meaning = this.locals.meanings[expression.word.index];
    if (!meaning) return isOmittedTable(expression.word.text);
    if (meaning.kind !== 'variable') return false;
    return (
      this.locals.sharedPlaces.has(meaning) ||
      (meaning.storage === 'global' &&
        isOmittedTable(meaning.name) &&
        this.locals.isDump &&
        !this.scope.globals.get(meaning.name)?.defined)
    );
  }

  /** All the bytes of a place, whatever their type. */
  whole(expression: Expression): Reference {
    const isShared = this.isView(expression) && !isOmittedTable(expression.word.text);
    return isShared ? this.variable(expression) : this.reference(expression);
  }

  /** On a little-endian target, a number stored as the widest of a shared place's integers is right for each of them. */
  typeForLiteral(name: Name, value: bigint | number): Type | undefined {
    const meaning = this.locals.meanings[name.word.index];
    const types = (meaning?.kind === 'variable' && this.locals.sharedPlaces.get(meaning)) || [];
    const isWhole = typeof value === 'bigint';
    const alike = types.filter(({ kind }) => kind === (isWhole ? 'int' : 'float')).sort((a, b) => b.size - a.size);
    const isSafe = alike.every(({ size }) => size === alike[0].size) || (isWhole && this.abi.byteOrder === 'little');
    return isSafe ? alike.at(0) : undefined;
  }

  protected override holderOf(record: Expression, member: string): Reference {
    return (record.kind === 'name' && this.view(record, { member })) || this.reference(record);
  }

  private view(name: Name, use: Use): Reference | undefined {
    const { text } = name.word;
    if (!this.isView(name)) return undefined;
    if (isOmittedTable(text)) return omittedTable(name, use, this.scope);
    const place = this.variable(name);
    const view = sharedPlace(place, this.locals.sharedPlaces.get(place) ?? [], use, this.scope);
    return (
      view ?? this.fail(`the dump does not say which of its variables named '${text}' this is; dump with -uid`, name.at)
    );
  }

  /** An element of an array whose elements have a variable size. */
  private strided({ of, index, at }: Index, stride: Expression): Reference {
    const array = this.reference(of);
    if (array.type.kind !== 'array') return this.fail('only an array has a stride', at);
    const { element } = array.type;
    const size = sizeType(this.abi);
    const factors = [
      index,
      ...(stride.kind === 'binary' && stride.symbol === '*' ? [stride.left, stride.right] : [stride]),
    ];
    const values = factors.map((factor) => this.coerce(this.operand(factor), size));
    const start = this.foreign.addressOf(array);
    const pointer = this.compute((sequence) =>
      sequence.binary(
        'pointerAdd',
        start,
        values.reduce((product, value) => sequence.binary('mul', product, value)),
      ),
    );
    return dereference(element, pointer, 0, alignmentOf(element, this.abi), this.abi);
  }

  protected variable(name: Name): Variable {
    const meaning = this.meaningOf(name);
    if (meaning.kind === 'variable') return meaning;
    const hint =
      meaning.kind === 'register' ? "an SSA name; use '->' or '*' to reach what it points at" : 'not a variable';
    return this.fail(`'${name.word.text}' is ${hint}`, name.at);
  }

  protected advance(pointer: Operand, bytes: Operand): Operand {
    const offset = this.coerce(bytes, sizeType(this.abi));
    return this.compute((sequence) => sequence.binary('pointerAdd', pointer, offset));
  }

  private address(place: Expression, at: number): Operand {
    const meaning = place.kind === 'name' && !this.isView(place) ? this.meaningOf(place) : undefined;
    if (meaning?.kind === 'function') return meaning;
    const reference = this.whole(place);
    if (!hasConstantAddress(reference)) this.fail('this address is not a constant; give it a statement of its own', at);
    return constantAddress(reference, this.abi);
  }

  private named(name: Name, expected: Type | undefined): Operand {
    const nonFinite = this.isDeclared(name) ? undefined : nonFiniteNamed(name.word.text);
    if (Number.isNaN(nonFinite) && this.locals.isDump) this.scope.noteNan(name.at);
    if (nonFinite !== undefined) return floatConstant(expected?.kind === 'float' ? expected : DOUBLE, nonFinite);
    const meaning = this.meaningOf(name);
    if (meaning.kind === 'register') return this.ssaName(meaning);
    if (meaning.kind === 'int')
      return this.literal(
        { kind: 'number', at: name.at, value: meaning.value, type: undefined, decimal: true },
        expected,
      );
    if (isOperand(meaning)) return meaning;

    const { text, assignments } = name.word;
    if (meaning.storage === 'local' && assignments > 1 && !name.word.addressed)
      this.fail(`'${text}' is assigned more than once, so this is not SSA form; dump with -fdump-tree-ssa`, name.at);
    return this.fail(`'${text}' is in memory; load it into an SSA name first, or take its address`, name.at);
  }

  private meaningOf({ word: { text, index }, at }: Name): Register | Binding {
    const { scope, locals } = this;
    const meaning = locals.meanings[index] ?? scope.lookUpStandard(text);
    if (meaning) return meaning;
    const hint = didYouMean(text, [...locals.registers.map(({ word }) => word.text), ...scope.globals.keys()]);
    return scope.failAsMissing(
      text,
      `'${text}' is not declared`,
      `; if it is a global or a function, declare it above${hint}`,
      at,
    );
  }
}
