/** Keys that are equal for addresses computed alike, since a raw dump loads `key[i]` afresh each time it is named. */
import type { Formulas } from '../../analysis/formulas.ts';
import { type Polynomial, soleName } from '../../analysis/polynomial.ts';
import type { Definitions } from '../../analysis/uses.ts';
import { isOperand, type Operand, type SsaName } from '../../ir/operands.ts';

const MAX_DEPTH = 24;

/** Stores between two loads are ignored, so equal keys make equal values likely, not certain. */
export class Numbering {
  private readonly ofNames = new Map<SsaName, number>();
  private readonly ofSpellings = new Map<string, number>();
  private depth = 0;

  constructor(
    private readonly definitions: Definitions,
    private readonly formulas: Formulas,
  ) {}

  /** Shared by polynomials that differ only in their constants. */
  keyOf({ terms }: Polynomial): string {
    const spelled = terms.map(({ factors, coefficient }) => {
      const numbers = factors.map(({ key, atom }) => (atom.kind === 'ssa' ? this.numberOf(atom) : key));
      return `${coefficient}*${numbers.sort().join('*')}`;
    });
    return spelled.sort().join('+');
  }

  numberOf(name: SsaName): number {
    let number = this.ofNames.get(name);
    if (number !== undefined) return number;
    this.depth++;
    const spelling = (this.depth < MAX_DEPTH && this.spell(name)) || `name ${name.id}`;
    this.depth--;
    number = this.ofSpellings.get(spelling) ?? this.ofSpellings.size;
    this.ofSpellings.set(spelling, number);
    this.ofNames.set(name, number);
    return number;
  }

  private spell(name: SsaName): string | undefined {
    const definition = this.definitions.of(name);
    const { bits } = name.type;
    switch (definition?.kind) {
      case 'load': {
        const address = this.formulas.addressOf(definition.source);
        return address && `load ${bits} ${this.keyOf(address)} ${address.constant}`;
      }
      case 'assign':
        return `${definition.operator} ${bits} ${definition.operands.map((operand) => this.spellOperand(operand))}`;
      case 'call': {
        const { callee, args } = definition;
        if (callee.kind !== 'function' || args.length === 0 || !args.every(isOperand)) return undefined;
        return `call ${callee.name} ${args.map((argument) => this.spellOperand(argument))}`;
      }
      default:
        return undefined;
    }
  }

  private spellOperand(operand: Operand): string {
    const polynomial = this.formulas.of(operand)?.polynomial;
    const name = polynomial ? soleName(polynomial) : operand;
    if (name?.kind === 'ssa') return `#${this.numberOf(name)}`;
    if (polynomial) return `${this.keyOf(polynomial)} ${polynomial.constant}`;
    return operand.kind === 'float' ? `${operand.value}` : operand.kind;
  }
}
