import { vaListRecord } from '../abi.ts';
import { builtinSignature } from '../builtins.ts';
import { type IrFunction, type Module, parameterName } from '../module.ts';
import { type Operand, type Reference, rootOf, type SsaName, type Variable } from '../operands.ts';
import type { FunctionType, RecordType, Type } from '../types.ts';
import { forEachInstruction, forEachMention, forEachOperand } from '../walk.ts';
import { Formatter, formatName } from './format.ts';
import { isKeyword } from './keywords.ts';

export interface RegisterDeclaration {
  readonly name: string;
  readonly type: Type;
  /** -1 for a base, which declares all its versions. */
  readonly version: number;
}

/**
 * A formatter whose text reads back: it keeps every name that it can, and renames what inlining or a builder has made
 * collide. It also notes what the listing has to declare.
 */
export class ListingFormatter extends Formatter {
  /** The records mentioned so far, with their unique tags. */
  readonly tags = new Map<RecordType, string>();
  registers: RegisterDeclaration[] = [];
  addressed = new Set<Variable>();
  private readonly usedTags = new Set<string>();
  private readonly fileNames = new Map<string, FunctionType | undefined>();
  private readonly typeTexts = new Map<Type, string>();
  /** What each name in use in the function declares: a base's type, or nothing. */
  private taken = new Map<string, Type | undefined>();
  private variables = new Map<Variable, string>();
  private spellings: (string | undefined)[] = [];
  private parameters = new Set<string>();
  private mentioned: Set<string> | undefined;
  private nextVersion = 0;

  constructor(module: Module) {
    super(module.abi);
    for (const { variable } of module.globals) this.fileNames.set(variable.name, undefined);
    for (const { name, type } of [...module.declarations, ...module.functions]) this.fileNames.set(name, type);
    const vaList = vaListRecord(module.abi);
    if (vaList) this.tag(vaList);
  }

  /** Starts on a function, and returns the names of its parameters. */
  enter(fn: IrFunction): string[] {
    this.fn = fn;
    this.registers = [];
    this.addressed = new Set();
    this.taken = new Map();
    this.variables = new Map();
    this.spellings = new Array<string | undefined>(fn.nameCount).fill(undefined);
    this.mentioned = undefined;
    this.nextVersion = fn.nextVersion;

    const names = fn.parameters.map((parameter) => this.claim(parameterName(parameter) || 'arg'));
    for (const local of fn.locals) this.variables.set(local, this.claim(local.name));
    this.parameters = new Set(names);
    fn.parameters.forEach(({ value }, position) => {
      const name = names[position];
      if (value.kind === 'variable') this.variables.set(value, name);
      else {
        this.taken.set(name, value.type);
        this.spellings[value.id] = value.version < 0 ? name : `${this.versioned(name, value.version).text}(D)`;
      }
    });
    return names;
  }

  override name(name: SsaName): string {
    this.spellings[name.id] ??= this.spell(name);
    return this.spellings[name.id] as string;
  }

  override variable(variable: Variable, isAddressed: boolean): string {
    if (variable.storage === 'global') return variable.name;
    if (isAddressed) this.addressed.add(variable);
    return this.variables.get(variable) ?? variable.name;
  }

  override tag(record: RecordType): string {
    let tag = this.tags.get(record);
    if (tag !== undefined) return tag;
    tag = record.tag;
    for (let suffix = this.tags.size; !tag || this.usedTags.has(tag); suffix++)
      tag = `${record.tag || 'anon'}.${suffix}`;
    this.tags.set(record, tag);
    this.usedTags.add(tag);
    return tag;
  }

  override type(type: Type, qualifiers = 0): string {
    if (qualifiers !== 0) return super.type(type, qualifiers);
    let text = this.typeTexts.get(type);
    if (text === undefined) {
      text = super.type(type);
      this.typeTexts.set(type, text);
    }
    return text;
  }

  protected override calleeType(callee: Operand): Type | undefined {
    if (callee.kind === 'ssa') return super.calleeType(callee);
    if (callee.kind !== 'function') return undefined;
    return this.fileNames.get(callee.name) ?? (callee.builtin && builtinSignature(callee.builtin, this.abi));
  }

  private spell(name: SsaName): string {
    const { base, type, isDefault } = name;
    const mark = isDefault ? '(D)' : '';
    const wouldBeParameter = isDefault && this.parameters.has(base);
    if (name.version < 0 && base !== '' && !/_\d+$/.test(base) && this.isFree(base)) {
      this.taken.set(base, type);
      this.registers.push({ name: base, type, version: -1 });
      return formatName(name) + mark;
    }
    if (base !== '' && !base.includes('.') && this.isFree(base)) {
      this.taken.set(base, type);
      this.registers.push({ name: base, type, version: -1 });
    }
    const { text, version } = this.versioned(base, name.version);
    if (wouldBeParameter || base === '' || this.taken.get(base) !== type)
      this.registers.push({ name: text, type, version });
    return text + mark;
  }

  private versioned(base: string, wanted: number): { text: string; version: number } {
    let version = wanted < 0 ? this.nextVersion++ : wanted;
    let text = `${base}_${version}`;
    while (this.taken.has(text) || this.fileNames.has(text)) {
      version = this.nextVersion++;
      text = `${base}_${version}`;
    }
    this.taken.set(text, undefined);
    return { text, version };
  }

  private claim(wanted: string): string {
    let name = wanted;
    for (let suffix = this.taken.size; !this.isFree(name); suffix++) name = `${wanted}.${suffix}`;
    this.taken.set(name, undefined);
    return name;
  }

  /** A local name may hide one of the file's that the function does not mention. */
  private isFree(name: string): boolean {
    if (this.taken.has(name) || isKeyword(name)) return false;
    if (!this.fileNames.has(name)) return true;
    this.mentioned ??= fileNamesIn(this.fn as IrFunction);
    return !this.mentioned.has(name);
  }
}

function fileNamesIn(fn: IrFunction): Set<string> {
  const names = new Set<string>();
  const noteReference = (reference: Reference): void => {
    const root = rootOf(reference);
    if (root.kind === 'variable' && root.storage === 'global') names.add(root.name);
    else if (root.kind === 'dereference') noteOperand(root.pointer);
  };
  const noteOperand = (operand: Operand): void => {
    if (operand.kind === 'function') names.add(operand.name);
    else if (operand.kind === 'address') noteReference(operand.reference);
  };
  for (const block of fn.blocks) {
    forEachInstruction(block, (instruction) => {
      forEachOperand(instruction, noteOperand);
      forEachMention(instruction, noteReference);
    });
  }
  return names;
}
