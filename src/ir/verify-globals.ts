import type { Global, Initializer, Module } from './module.ts';
import { isOperand, type Operand } from './operands.ts';
import { formatType } from './text/format.ts';
import { type ArrayType, compatible, type RecordType, type Type } from './types.ts';

/** Checks that each symbol of a module has its own name, and that each initializer has the shape and the types of its global. */
export class GlobalChecker {
  private name = '';

  constructor(
    private readonly module: Module,
    private readonly reportOn: (name: string, message: string) => void,
    /** Checks what must hold of a constant wherever it stands. */
    private readonly checkConstant: (constant: Operand, report: (message: string) => void) => void,
  ) {}

  run(): void {
    const { globals, declarations, functions } = this.module;
    const taken = new Set<string>();
    for (const { name } of [...globals.map(({ variable }) => variable), ...declarations, ...functions]) {
      if (taken.has(name)) this.reportOn(name, `two symbols have the name '${name}'`);
      taken.add(name);
    }
    for (const global of globals) this.checkGlobal(global);
  }

  private readonly report = (message: string): void => this.reportOn(this.name, message);

  private checkGlobal({ variable, defined, initializer }: Global): void {
    this.name = variable.name;
    if (variable.storage !== 'global') this.report(`the global '${variable.name}' has local storage`);
    if (initializer && !defined) this.report(`'${variable.name}' has an initializer but is not defined`);
    if (initializer) this.check(initializer, variable.type);
  }

  /** It recurses only as deep as the type is nested. */
  private check(initializer: Initializer, type: Type): void {
    const refuse = (what: string): void =>
      this.report(
        `the initializer of '${this.name}' has ${what} where '${formatType(type, this.module.abi)}' is needed`,
      );
    if (initializer.kind === 'aggregate') {
      if (type.kind !== 'array' && type.kind !== 'record') refuse('an aggregate');
      else this.checkMembers(initializer, type);
    } else if (initializer.kind === 'string') {
      const holdsBytes = type.kind === 'opaque' || (type.kind === 'array' && type.element.size === 1);
      const room = type.kind === 'array' && type.length === undefined ? Infinity : type.size;
      if (!holdsBytes || initializer.bytes.length > room) refuse(`a string of ${initializer.bytes.length} bytes`);
    } else if (!isOperand(initializer) || (initializer as Operand).kind === 'ssa')
      refuse('something that is no constant');
    else {
      const isAddress = initializer.kind === 'address' || initializer.kind === 'function';
      const fills = isAddress && type.kind === 'int' && type.bits === this.module.abi.pointerBits;
      if (!fills && !compatible(initializer.type, type)) refuse(`'${formatType(initializer.type, this.module.abi)}'`);
      this.checkConstant(initializer, this.report);
    }
  }

  private checkMembers({ members }: Extract<Initializer, { kind: 'aggregate' }>, type: ArrayType | RecordType): void {
    const count = type.kind === 'array' ? (type.length ?? Infinity) : type.fields.length;
    let last = -1;
    for (const { position, value } of members) {
      if (!Number.isInteger(position) || position <= last || position >= count) {
        this.report(`the initializer of '${this.name}' has a member at ${position}, out of order or out of range`);
        return;
      }
      this.check(value, type.kind === 'array' ? type.element : type.fields[position].type);
      last = position;
    }
  }
}
