import { alignmentOf, findAbi } from '../abi.ts';
import type { Location } from '../errors.ts';
import { addTo } from '../maps.ts';
import {
  type Attributes,
  type Block,
  type FunctionDeclaration,
  type Global,
  type Initializer,
  type IrFunction,
  type Module,
  requireModule,
} from '../module.ts';
import type { Variable } from '../operands.ts';
import type { Instruction } from '../statements.ts';
import { CONST, isScalar, type Type, VOLATILE } from '../types.ts';
import { successorsOf } from '../walk.ts';
import { formatProbability } from './format.ts';
import { quote, utf8 } from './format-literals.ts';
import { ListingFormatter } from './listing-names.ts';
import { printRecords } from './print-records.ts';

/** The module as a listing that `parse` reads back. */
export function print(module: Module): string {
  requireModule(module);
  const { functions } = module;
  return new Printer(module, functions.length > 0 && functions.every((fn) => fn.wrapv)).listing(module);
}

/** One function, without the declarations that it needs. */
export function printFunction(fn: IrFunction, module: Module): string {
  return `${new Printer(module, false).function(fn)}\n`;
}

const paragraphs = (texts: readonly string[]): string => texts.filter((text) => text !== '').join('\n\n');

const LINE_WIDTH = 100;

const attributeList = (attributes: Attributes): string => `__attribute__((${attributes.join(', ')}))`;
const trailing = (attributes: Attributes): string => (attributes.length > 0 ? ` ${attributeList(attributes)}` : '');

/** Prints the parts of a module's listing. */
class Printer {
  private readonly formatter: ListingFormatter;
  private lines: string[] = [];
  private sourceFile: string | undefined;
  private sourceLine = 0;

  constructor(
    module: Module,
    /** A pragma says that every function wraps. */
    private readonly wrapv: boolean,
  ) {
    this.formatter = new ListingFormatter(module);
  }

  listing({ abi, globals, declarations, functions }: Module): string {
    // These come first, since they decide which records to define.
    const parts = [
      globals.map((global) => this.global(global)).join('\n'),
      declarations.map((declaration) => this.prototype(declaration)).join('\n'),
      ...functions.map((fn) => this.function(fn)),
      ...declarations.map(({ name, unsupported }) =>
        unsupported?.text ? `#pragma optc unread ${name}\n${unsupported.text}\n#pragma optc end` : '',
      ),
    ];
    const byteOrder = abi.byteOrder === findAbi(abi.name)?.byteOrder ? '' : ` ${abi.byteOrder}-endian`;
    const pragmas = `#pragma optc abi ${abi.name}${byteOrder}${this.wrapv ? '\n#pragma optc wrapv' : ''}`;
    return `${paragraphs([pragmas].concat(printRecords(this.formatter), parts))}\n`;
  }

  private global({ variable, linkage, defined, threadLocal, initializer, attributes }: Global): string {
    const storage = (linkage === 'internal' ? 'static ' : defined ? '' : 'extern ') + (threadLocal ? '__thread ' : '');
    const value = initializer ? ` = ${this.initializer(initializer, variable.type)}` : '';
    return `${storage}${this.variable(variable, attributes)}${value};`;
  }

  private prototype({ name, type, linkage, attributes, unsupported }: FunctionDeclaration): string {
    const { formatter } = this;
    const reason = unsupported && [unsupported.construct, unsupported.location.file].map((text) => quote(utf8(text)));
    const all = reason
      ? [...attributes, `unsupported(${reason.join(', ')}, ${unsupported.location.line})`]
      : attributes;
    const head = `${formatter.type(type.result)} ${name} ${formatter.parameterTypes(type)}`;
    return `${linkage === 'internal' ? 'static ' : ''}${head}${trailing(all)};`;
  }

  function(fn: IrFunction): string {
    const { formatter } = this;
    const parameterNames = formatter.enter(fn);
    this.sourceFile = undefined;
    const lines = fn.location?.inSource ? [this.sourceNote(fn.location)] : [];
    // The body comes first, since it decides what to declare.
    const body = this.body(fn);
    const parameters = fn.parameters.map(({ value, restrict }, position) => {
      if (value.kind === 'variable') return this.local(value, restrict);
      return `${formatter.type(value.type)} ${restrict ? 'restrict ' : ''}${parameterNames[position]}`;
    });
    const attributes = fn.wrapv && !this.wrapv ? [...fn.attributes, 'wrapv'] : fn.attributes;
    const list = parameters.length > 0 ? formatter.parameterList(parameters, fn.type.variadic) : '()';
    if (attributes.length > 0) lines.push(attributeList(attributes));
    lines.push(
      `${fn.linkage === 'internal' ? 'static ' : ''}${formatter.type(fn.type.result)} ${fn.name} ${list}`,
      '{',
    );
    const headerLength = lines.length;
    for (const local of fn.locals) lines.push(`  ${this.local(local, false)};`);
    this.declareRegisters(lines);
    if (lines.length > headerLength) lines.push('');
    return `${lines.join('\n')}\n${body.join('\n')}\n}`;
  }

  /** Names of one type share their lines. */
  private declareRegisters(lines: string[]): void {
    const { formatter } = this;
    const byType = new Map<Type, string[]>();
    for (const { type, name } of formatter.registers.sort((a, b) => a.version - b.version)) addTo(byType, type, name);
    for (const [type, [first, ...others]] of byType) {
      const spelled = formatter.type(type);
      // C wants all that follows the specifiers repeated for each name.
      const declarator = type.kind === 'pointer' ? `${spelled.slice(spelled.search(/\*|\[|\(\*/))} ` : '';
      let line = `  ${spelled} ${first}`;
      for (const name of others) {
        if (line.length + declarator.length + name.length < LINE_WIDTH) line += `, ${declarator}${name}`;
        else {
          lines.push(`${line};`);
          line = `  ${spelled} ${name}`;
        }
      }
      lines.push(`${line};`);
    }
  }

  private variable(variable: Variable, attributes: Attributes, prefix = ''): string {
    const { formatter } = this;
    const { type, align, constant, volatile } = variable;
    const qualifiers = (constant ? CONST : 0) | (volatile ? VOLATILE : 0);
    const all = align === alignmentOf(type, formatter.abi) ? attributes : [...attributes, `aligned(${align})`];
    return formatter.declaration(type, qualifiers, prefix + formatter.variable(variable, false)) + trailing(all);
  }

  private local(local: Variable, restrict: boolean): string {
    const { type } = local;
    const couldBeRegister = isScalar(type) ? !local.volatile : type.kind === 'opaque';
    const storage = couldBeRegister && !this.formatter.addressed.has(local) ? 'auto ' : '';
    return storage + this.variable(local, [], restrict ? 'restrict ' : '');
  }

  private initializer(initializer: Initializer, type: Type): string {
    const { formatter } = this;
    if (initializer.kind === 'string') return quote(initializer.bytes);
    if (initializer.kind !== 'aggregate') return formatter.operand(initializer);
    let next = 0;
    const members = initializer.members.map(({ position, value }) => {
      const field = type.kind === 'record' ? type.fields[position] : undefined;
      const designator = field ? `.${field.name}=` : position === next ? '' : `[${position}]=`;
      next = position + 1;
      return designator + this.initializer(value, field?.type ?? (type.kind === 'array' ? type.element : type));
    });
    return `{${members.join(', ')}}`;
  }

  private body({ blocks }: IrFunction): string[] {
    this.lines = [];
    const switchTargets = new Set(
      blocks.flatMap(({ terminator }) => (terminator.kind === 'switch' ? successorsOf(terminator) : [])),
    );
    const labels = new Set<string>();
    for (const block of blocks) {
      const { id, number, count, label } = block;
      if (id > 0) this.lines.push('');
      const weight = count ? `[${count.local ? 'local ' : ''}count: ${BigInt(Math.round(count.value))}]` : '';
      this.lines.push(`  <bb ${number}> ${weight}:`);
      for (const phi of block.phis) this.instruction(phi);
      if (label !== undefined && labels.size < labels.add(label).size) this.lines.push(`${label}:`);
      if (switchTargets.has(id)) this.lines.push(`<L${number}>:`);
      for (const statement of block.statements) this.instruction(statement);
      this.terminator(block);
    }
    return this.lines;
  }

  private terminator({ id, statements, terminator }: Block): void {
    // After a call, a reader could take a missing `goto` to mean that the call does not return.
    if (terminator.kind === 'goto' && terminator.to === id + 1 && statements.at(-1)?.kind !== 'call') return;
    this.instruction(terminator);
    if (terminator.kind !== 'branch') return;
    const { ifTrue, ifFalse, probability } = terminator;
    this.lines.push(
      `    goto <bb ${this.formatter.block(ifTrue)}>;${formatProbability(probability)}`,
      '  else',
      `    goto <bb ${this.formatter.block(ifFalse)}>;${formatProbability(probability, true)}`,
    );
  }

  private instruction(instruction: Instruction): void {
    const { location, kind } = instruction;
    const moves = location?.inSource && (location.line !== this.sourceLine || location.file !== this.sourceFile);
    if (moves && kind !== 'phi' && kind !== 'goto') this.lines.push(`  ${this.sourceNote(location)}`);
    this.lines.push(`  ${this.formatter.instruction(instruction)}`);
  }

  private sourceNote({ file, line }: Location): string {
    const named = file === this.sourceFile ? '' : ` ${quote(utf8(file))}`;
    this.sourceFile = file;
    this.sourceLine = line;
    return `# LINE ${line}${named}`;
  }
}
