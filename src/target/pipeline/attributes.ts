/** Evaluates a description's attributes and conditions for an instruction of which some attributes are given. */
import type { Attribute, Description } from './description.ts';
import { errorAt, type Form, type Group, headOf, operandOf, stringOf, type Text } from './forms.ts';

/** A condition's value, or else the text of what is left of it when everything known has been put in. */
export type Outcome = boolean | string;

/** The values that an expression may have; undefined when it may have any. */
type Values = ReadonlySet<string> | undefined;

const MAX_DEPTH = 1000;
const RELATIONS = new Map<string, (a: number, b: number) => boolean>([
  ['eq', (a, b) => a === b],
  ['ne', (a, b) => a !== b],
  ['lt', (a, b) => a < b],
  ['le', (a, b) => a <= b],
  ['gt', (a, b) => a > b],
  ['ge', (a, b) => a >= b],
]);

/** The attributes that a description defines or reads. A core's own file reads many that another file defines. */
export function attributeNames({ attributes, instructions }: Description): Set<string> {
  const names = new Set(attributes.keys());
  const pending = [...attributes.values()].map(({ defaultValue }) => defaultValue);
  for (const { condition } of instructions) pending.push(condition);
  for (let form = pending.pop(); form; form = pending.pop()) {
    if (form.kind !== 'list' && form.kind !== 'vector') continue;
    const name = form.items[1];
    if (['eq_attr', 'attr'].includes(headOf(form)) && name?.kind === 'string') names.add(name.text);
    for (const item of form.items) pending.push(item);
  }
  return names;
}

export class AttributeEvaluator {
  private readonly values = new Map<string, Values>();
  private readonly underWay = new Set<string>();
  private depth = 0;

  constructor(
    private readonly attributes: ReadonlyMap<string, Attribute>,
    given: ReadonlyMap<string, string>,
  ) {
    for (const [name, value] of given) this.values.set(name, new Set([value]));
  }

  simplify(condition: Form): Outcome {
    return this.nested(condition, (form) => this.simplifyList(form));
  }

  private simplifyList(form: Group): Outcome {
    const head = headOf(form);
    switch (head) {
      case 'const_int':
        return numberOf(this.evaluate(form)) !== 0;
      case 'eq_attr':
        return this.testAttribute(form);
      case 'not': {
        const inner = this.simplify(operandOf(form, 1, 'a condition'));
        return typeof inner === 'boolean' ? !inner : `(not ${inner})`;
      }
      case 'and':
      case 'ior':
        return this.simplifyJunction(form, head === 'ior');
      default:
        return this.compare(form) ?? `(${head} ...)`;
    }
  }

  /** `decisive` is the value of one operand that settles the whole. */
  private simplifyJunction(form: Group, decisive: boolean): Outcome {
    const open = new Set<string>();
    for (const operand of form.items.slice(1)) {
      const outcome = this.simplify(operand);
      if (outcome === decisive) return decisive;
      if (typeof outcome === 'string') open.add(outcome);
    }
    if (open.size === 0) return !decisive;
    const operands = [...open].join(' ');
    return open.size === 1 ? operands : `(${headOf(form)} ${operands})`;
  }

  private testAttribute(form: Group): Outcome {
    const name = stringOf(form, 1, 'an attribute');
    const list = stringOf(form, 2, 'values').text.replace(/\s+/g, '');
    const negated = list.startsWith('!');
    const wanted = list.slice(Number(negated)).split(',');
    const possible = [...(this.attribute(name) ?? [])];
    const matches = possible.filter((value) => wanted.includes(value)).length;
    if (possible.length > 0 && (matches === 0 || matches === possible.length)) return matches > 0 !== negated;
    return `(eq_attr "${name.text}" "${list}")`;
  }

  private compare(form: Group): boolean | undefined {
    const holds = RELATIONS.get(headOf(form));
    if (!holds) return undefined;
    const [left, right] = [1, 2].map((position) => numberOf(this.evaluate(operandOf(form, position, 'an operand'))));
    return Number.isNaN(left + right) ? undefined : holds(left, right);
  }

  private attribute(name: Text): Values {
    const definition = this.attributes.get(name.text);
    if (!definition || this.values.has(name.text)) return this.values.get(name.text);
    if (this.underWay.has(name.text)) throw errorAt(name, `attribute '${name.text}' is defined in terms of itself`);
    this.underWay.add(name.text);
    const values = this.evaluate(definition.defaultValue) ?? (definition.values && new Set(definition.values));
    this.values.set(name.text, values);
    return values;
  }

  private evaluate(expression: Form): Values {
    return this.nested(expression, (form) => this.evaluateList(form));
  }

  private evaluateList(form: Group): Values {
    switch (headOf(form)) {
      case 'const_string':
        return new Set([stringOf(form, 1, 'a value').text.trim()]);
      case 'const_int': {
        const number = operandOf(form, 1, 'a number');
        return number.kind === 'name' ? new Set([number.text]) : undefined;
      }
      case 'const':
        return this.evaluate(operandOf(form, 1, 'an expression'));
      case 'attr':
        return this.attribute(stringOf(form, 1, 'an attribute'));
      case 'if_then_else':
        return this.choose(form.items.slice(1, 3), operandOf(form, 3, 'an else value'));
      case 'cond': {
        const arms = operandOf(form, 1, 'its tests');
        if (arms.kind !== 'vector' || arms.items.length % 2 !== 0) {
          throw errorAt(arms, 'expected pairs of a test and a value in [ ]');
        }
        return this.choose(arms.items, operandOf(form, 2, 'a default'));
      }
      default:
        return undefined;
    }
  }

  /** `arms` holds tests and values in turn. Every arm that may be taken adds its values. */
  private choose(arms: readonly Form[], otherwise: Form): Values {
    const taken: Form[] = [];
    let settled = false;
    for (let at = 0; at < arms.length && !settled; at += 2) {
      const outcome = this.simplify(arms[at]);
      if (outcome !== false) taken.push(arms[at + 1]);
      settled = outcome === true;
    }
    const all = new Set<string>();
    for (const arm of settled ? taken : [...taken, otherwise]) {
      const values = this.evaluate(arm);
      if (!values) return undefined;
      for (const value of values) all.add(value);
    }
    return all;
  }

  private nested<Result>(form: Form, compute: (list: Group) => Result): Result {
    if (form.kind !== 'list' || headOf(form) === '') throw errorAt(form, 'expected an expression in parentheses');
    if (++this.depth > MAX_DEPTH) throw errorAt(form, `attributes nest deeper than the limit of ${MAX_DEPTH}`);
    const result = compute(form);
    this.depth--;
    return result;
  }
}

function numberOf(values: Values): number {
  return values?.size === 1 ? Number([...values][0]) : Number.NaN;
}
