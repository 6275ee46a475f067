/** Reads the pipeline part of a GCC machine description, and skips the rest. Names may be used before they are declared. */
import { didYouMean, type InputError } from '../../ir/errors.ts';
import {
  errorAt,
  type Form,
  type Group,
  headOf,
  operandOf,
  readForms,
  type SourceFile,
  split,
  stringOf,
  type Text,
} from './forms.ts';
import { matchesGlob } from './glob.ts';
import { type Alternatives, expandReservation } from './reservations.ts';

export interface Description {
  /** A file that declares none has one, named `default`. */
  readonly automata: readonly string[];
  readonly units: readonly Unit[];
  readonly constraints: readonly Constraint[];
  readonly instructions: readonly InstructionReservation[];
  readonly bypasses: readonly Bypass[];
  readonly attributes: ReadonlyMap<string, Attribute>;
  /** The `ndfa` option: an instruction keeps all its alternatives open instead of taking the first that fits. */
  readonly nondeterministic: boolean;
  readonly warnings: readonly InputError[];
}

export interface Unit {
  readonly name: string;
  readonly automaton: string;
  /** A scheduler may ask whether it is held, so minimization keeps apart states that differ in it. */
  readonly queried: boolean;
}

/**
 * In a cycle where an instruction takes `unit`, all units of some pattern must be held (presence), or of none
 * (absence). An exclusion is an absence each way round.
 */
export interface Constraint {
  readonly kind: 'presence' | 'absence';
  /** What the instruction itself takes counts as held. */
  readonly final: boolean;
  readonly unit: number;
  readonly patterns: readonly (readonly number[])[];
}

export interface InstructionReservation {
  readonly name: string;
  readonly latency: number;
  readonly condition: Form;
  /** The reservation as written. */
  readonly spelling: string;
  readonly tables: Alternatives;
}

interface Bypass {
  readonly latency: number;
  readonly producers: ReadonlySet<string>;
  readonly consumers: ReadonlySet<string>;
  /** A C function that decides whether the bypass applies. Its answer is unknown, so such a bypass is never used. */
  readonly guard: string | undefined;
}

export interface Attribute {
  /** Undefined for a number, or for an enumeration declared elsewhere. */
  readonly values: readonly string[] | undefined;
  readonly defaultValue: Form;
}

/** Finds the file that an `include` in `from` names; undefined when there is none. */
export type IncludeReader = (path: string, from: SourceFile) => SourceFile | undefined;

const OPTIONS = ['ndfa', 'collapse-ndfa', 'no-minimization', 'no-comb-vect', 'progress', 'stats', 'time', 'v', 'w'];
const CONSTRAINT_FORMS = ['exclusion_set', 'presence_set', 'final_presence_set', 'absence_set', 'final_absence_set'];
const MAX_LATENCY = 2 ** 16;
const MAX_INCLUDES = 1000;

export function readDescription(files: readonly SourceFile[], readInclude?: IncludeReader): Description {
  return new DescriptionReader(gatherForms(files, readInclude)).read();
}

function gatherForms(files: readonly SourceFile[], readInclude: IncludeReader | undefined): Group[] {
  const forms: Group[] = [];
  let includes = 0;
  const gather = (file: SourceFile, open: readonly string[]): void => {
    for (const form of readForms(file)) {
      if (headOf(form) !== 'include') {
        forms.push(form);
        continue;
      }
      const path = stringOf(form, 1, 'a file name');
      if (++includes > MAX_INCLUDES) throw errorAt(path, `more includes than the limit of ${MAX_INCLUDES}`);
      const included = readInclude?.(path.text, file);
      if (!included) throw errorAt(path, `cannot find the included file '${path.text}'`);
      if (open.includes(included.name)) throw errorAt(path, `'${path.text}' includes itself`);
      gather(included, [...open, included.name]);
    }
  };
  for (const file of files) gather(file, [file.name]);
  return forms;
}

/** The declarations of one kind of name, in order. */
class Scope<Value> {
  readonly entries = new Map<string, { readonly name: Text; readonly value: Value }>();

  constructor(private readonly what: string) {}

  declare(name: Text, value: Value): void {
    const earlier = this.entries.get(name.text);
    if (earlier) {
      const { location } = errorAt(earlier.name, '');
      throw errorAt(name, `'${name.text}' is already declared at ${location?.file}:${location?.line}`);
    }
    this.entries.set(name.text, { name, value });
  }

  get(name: Text): Value {
    const entry = this.entries.get(name.text);
    if (entry) return entry.value;
    throw errorAt(name, `undeclared ${this.what} '${name.text}'${didYouMean(name.text, this.entries.keys())}`);
  }
}

class DescriptionReader {
  private readonly automata = new Scope<undefined>('automaton');
  /** A unit's index, or a reservation's text. */
  private readonly resources = new Scope<number | Text>('unit or reservation');
  private readonly instructions = new Scope<InstructionReservation>('instruction reservation');
  private readonly units: Unit[] = [];
  private readonly constants = new Map<string, string>();
  /** Undefined while a reservation is being expanded. */
  private readonly expanded = new Map<Text, Alternatives | undefined>();

  constructor(private readonly forms: readonly Group[]) {}

  read(): Description {
    for (const form of this.all('define_constants')) this.addConstants(form);
    for (const form of this.all('define_automaton')) {
      for (const name of split(stringOf(form, 1, 'names'), ',')) this.automata.declare(name, undefined);
    }
    for (const form of this.all('define_cpu_unit', 'define_query_cpu_unit', 'define_reservation'))
      this.addResource(form);
    for (const form of this.all('define_insn_reservation')) this.addInstruction(form);
    // A fault in a reservation is an error even when no instruction uses it.
    for (const { name } of this.resources.entries.values()) this.tablesOf(name, 0);

    const instructions = [...this.instructions.entries.values()].map(({ value }) => value);
    const undeclared = this.units.length > 0 ? ['default'] : [];
    return {
      automata: this.automata.entries.size > 0 ? [...this.automata.entries.keys()] : undeclared,
      units: this.units,
      constraints: this.readConstraints(),
      instructions,
      bypasses: this.all('define_bypass').map((form) => this.readBypass(form)),
      attributes: new Map(this.all('define_attr', 'define_enum_attr').map(readAttribute)),
      nondeterministic: this.all('automata_option').map(readOption).includes('ndfa'),
      warnings: this.unusedResources(instructions),
    };
  }

  private all(...heads: string[]): Group[] {
    return this.forms.filter((form) => heads.includes(headOf(form)));
  }

  private addConstants(form: Group): void {
    const pairs = form.items[1];
    for (const pair of pairs?.kind === 'vector' ? pairs.items : []) {
      const value = pair.kind === 'list' ? pair.items[1] : undefined;
      if (value?.kind === 'name') this.constants.set(headOf(pair), this.constants.get(value.text) ?? value.text);
    }
  }

  private addResource(form: Group): void {
    if (headOf(form) === 'define_reservation') {
      checkLength(form, 2);
      this.resources.declare(nameOf(form), stringOf(form, 2, 'a reservation'));
      return;
    }
    checkLength(form, 2);
    let automaton = 'default';
    if (form.items.length > 2 || this.automata.entries.size > 0) {
      const [name] = split(stringOf(form, 2, 'the name of its automaton'), ',');
      this.automata.get(name);
      automaton = name.text;
    }
    for (const name of split(stringOf(form, 1, 'names'), ',')) {
      this.resources.declare(name, this.units.length);
      this.units.push({ name: name.text, automaton, queried: headOf(form) === 'define_query_cpu_unit' });
    }
  }

  private addInstruction(form: Group): void {
    checkLength(form, 4);
    const name = nameOf(form);
    const latency = this.latencyOf(form, 2);
    const condition = operandOf(form, 3, 'a condition');
    if (condition.kind !== 'list') throw errorAt(condition, 'expected a condition such as (eq_attr "type" "load")');
    const source = stringOf(form, 4, 'a reservation');
    const tables = expandReservation(source, (used, depth) => this.tablesOf(used, depth));
    const spelling = source.text.replace(/\s+/g, '');
    this.instructions.declare(name, { name: name.text, latency, condition, spelling, tables });
  }

  private tablesOf(name: Text, depth: number): Alternatives {
    const resource = this.resources.get(name);
    if (typeof resource === 'number') return [[[resource]]];
    let tables = this.expanded.get(resource);
    if (tables) return tables;
    if (this.expanded.has(resource)) throw errorAt(name, `reservation '${name.text}' is defined in terms of itself`);
    this.expanded.set(resource, undefined);
    tables = expandReservation(resource, (used, inner) => this.tablesOf(used, inner), depth);
    this.expanded.set(resource, tables);
    return tables;
  }

  /** Several forms of one kind for one unit add up to one list of patterns. */
  private readConstraints(): Constraint[] {
    const constraints = new Map<string, Constraint>();
    const add = (head: string, unit: number, added: readonly number[][]): void => {
      const key = `${head} ${unit}`;
      const patterns = [...(constraints.get(key)?.patterns ?? []), ...added];
      const kind = head.includes('presence') ? 'presence' : 'absence';
      constraints.set(key, { kind, final: head.startsWith('final'), unit, patterns });
    };
    for (const form of this.all(...CONSTRAINT_FORMS)) {
      checkLength(form, 2);
      const head = headOf(form);
      for (const name of split(stringOf(form, 1, 'units'), ',')) {
        const unit = this.unitNamed(name);
        const patterns = split(stringOf(form, 2, 'a second list of units'), ',').map((pattern) =>
          split(pattern, ' ').map((other) => this.partnerOf(unit, other)),
        );
        if (head !== 'exclusion_set') add(head, unit, patterns);
        else {
          for (const other of patterns.flat()) {
            if (other === unit) throw errorAt(name, `unit '${name.text}' excludes itself`);
            add(head, unit, [[other]]);
            add(head, other, [[unit]]);
          }
        }
      }
    }
    return [...constraints.values()];
  }

  private unitNamed(name: Text): number {
    const resource = this.resources.get(name);
    if (typeof resource !== 'number') throw errorAt(name, `'${name.text}' is a reservation, not a unit`);
    return resource;
  }

  private partnerOf(unit: number, name: Text): number {
    const partner = this.unitNamed(name);
    if (this.units[partner].automaton === this.units[unit].automaton) return partner;
    throw errorAt(name, `units '${this.units[unit].name}' and '${name.text}' belong to different automata`);
  }

  private readBypass(form: Group): Bypass {
    checkLength(form, 4);
    return {
      latency: this.latencyOf(form, 1),
      producers: this.matching(stringOf(form, 2, 'producers')),
      consumers: this.matching(stringOf(form, 3, 'consumers')),
      guard: (form.items.length > 4 && stringOf(form, 4, 'a guard').text.trim()) || undefined,
    };
  }

  private matching(patterns: Text): Set<string> {
    const names = split(patterns, ',').flatMap((pattern) => {
      if (!/[*?[]/.test(pattern.text)) return [this.instructions.get(pattern).name];
      const matches = [...this.instructions.entries.keys()].filter((name) => matchesGlob(pattern.text, name));
      if (matches.length === 0) throw errorAt(pattern, `no instruction reservation matches '${pattern.text}'`);
      return matches;
    });
    return new Set(names);
  }

  private latencyOf(form: Group, position: number): number {
    const operand = operandOf(form, position, 'a latency');
    const digits = operand.kind === 'name' ? (this.constants.get(operand.text) ?? operand.text) : '';
    if (/^\d+$/.test(digits) && Number(digits) <= MAX_LATENCY) return Number(digits);
    throw errorAt(operand, `expected a latency: a whole number from 0 to ${MAX_LATENCY}`);
  }

  private unusedResources(instructions: readonly InstructionReservation[]): InputError[] {
    const used = new Set<number>();
    for (const { tables } of instructions) {
      for (const table of tables) for (const units of table) for (const unit of units) used.add(unit);
    }
    return [...this.resources.entries.values()].flatMap(({ name, value }) => {
      if (name.text === 'nothing') return errorAt(name, "this is not used: in a reservation, 'nothing' holds no unit");
      return typeof value === 'number' && !used.has(value) ? errorAt(name, `unit '${name.text}' is not used`) : [];
    });
  }
}

function checkLength(form: Group, operands: number): void {
  const extra = form.items[operands + 1];
  if (extra) throw errorAt(extra, `${headOf(form)} takes at most ${operands} operands; is a ')' missing?`);
}

function nameOf(form: Group): Text {
  const [name, second] = split(stringOf(form, 1, 'a name'), ',');
  if (second) throw errorAt(second, `${headOf(form)} takes one name`);
  return name;
}

function readOption(form: Group): string {
  const option = stringOf(form, 1, 'an option');
  if (OPTIONS.includes(option.text)) return option.text;
  throw errorAt(option, `unknown automata option '${option.text}'${didYouMean(option.text, OPTIONS)}`);
}

function readAttribute(form: Group): [string, Attribute] {
  const { text } = stringOf(form, 2, 'its values');
  const listed = headOf(form) === 'define_attr' && text.trim() !== '';
  const values = listed ? text.split(',').map((value) => value.trim()) : undefined;
  return [nameOf(form).text, { values, defaultValue: operandOf(form, 3, 'a default') }];
}
