/** Soundness by trying every value of every type of a few bits, with the operator table as the judge. */
import { DEFAULT_ABI } from '../../ir/abi.ts';
import { isUndefined, OPERATORS, type UndefinedBehaviour, type Value } from '../../ir/operators.ts';
import { formatType } from '../../ir/text/format.ts';
import { compatible, type ScalarType, wrap } from '../../ir/types.ts';
import { numberOf, type Rule } from '../../passes/forwprop/rules/rule.ts';
import type { Letter } from '../../passes/forwprop/rules/terms.ts';
import { type Instance, instancesOf, lettersOf, nodesOf, shiftCountsOf, type Tree, Typings } from './instances.ts';

export type Soundness =
  | { readonly kind: 'sound'; readonly widths: readonly number[] }
  | { readonly kind: 'unsound'; readonly reason: string };

/** Rules only compare floats and choose between them, so one value of each class and order stands for all. */
const FLOATS = [Number.NaN, -Infinity, -1.5, -0, 0, 1.5, Infinity];
/** The narrowest type that every operator accepts. */
const FALLBACK_WIDTH = 16;

export const NEVER_APPLIES = 'it applies to nothing that is defined';

export function checkExhaustively(rule: Rule, maxBits: number): Soundness {
  const small = Array.from({ length: maxBits }, (_, at) => at + 1);
  const widths = new Typings(small).of(rule.pattern).next().done ? [FALLBACK_WIDTH] : small;
  let cases = 0;
  for (const instance of instancesOf(rule, new Typings(widths))) {
    const letters = [...lettersOf(instance.pattern, 'variable'), ...lettersOf(instance.pattern, 'constant')];
    if (widths !== small && letters.length > 1) continue;
    const outcome = checkComputable(rule, instance);
    if (typeof outcome === 'string') return { kind: 'unsound', reason: outcome };
    cases += outcome;
  }
  return cases > 0 ? { kind: 'sound', widths } : { kind: 'unsound', reason: NEVER_APPLIES };
}

/** A condition or a result that divides by zero, or shifts without bound, would crash the pass. */
function checkComputable(rule: Rule, instance: Instance): number | string {
  try {
    return checkInstance(rule, instance);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return `its numbers cannot be computed (${error.message.toLowerCase()}) with ${describeCase(instance, [])}`;
  }
}

/** How many cases agreed, or what is wrong. */
function checkInstance(rule: Rule, instance: Instance): number | string {
  const { pattern, result, bindings } = instance;
  const variables = lettersOf(pattern, 'variable');
  const counts = shiftCountsOf(pattern);
  const values: Value[] = [];
  let cases = 0;
  for (const _ of assignments(lettersOf(pattern, 'constant'), bindings.types, bindings.constants)) {
    if (counts.some(({ slot, largest }) => bindings.constants[slot] < 0n || bindings.constants[slot] > largest))
      continue;
    if (rule.condition && numberOf(rule.condition, bindings) === 0n) continue;
    const illTyped = typeErrorIn(instance);
    if (illTyped) return `${illTyped} with ${describeCase(instance, [])}`;
    const [before, after] = [pattern, result].map((tree) => compile(tree, instance, values));
    for (const _ of assignments(variables, bindings.types, values)) {
      const expected = before();
      if (isUndefined(expected)) continue;
      cases++;
      const actual = after();
      if (Object.is(expected, actual)) continue;
      return `${expected} becomes ${isUndefined(actual) ? actual.reason : actual} with ${describeCase(instance, values)}`;
    }
  }
  return cases;
}

/** Fills the letters' slots with each combination of values in turn. */
function* assignments(letters: readonly Letter[], types: readonly ScalarType[], into: Value[]): Generator<void> {
  const choices = letters.map(({ slot }) => valuesOf(types[slot]));
  const total = choices.reduce((product, { length }) => product * length, 1);
  for (let number = 0; number < total; number++) {
    for (let at = 0, rest = number; at < letters.length; rest = Math.floor(rest / choices[at++].length))
      into[letters[at].slot] = choices[at][rest % choices[at].length];
    yield;
  }
}

function valuesOf(type: ScalarType): readonly Value[] {
  return type.kind === 'float' ? FLOATS : Array.from({ length: 2 ** type.bits }, (_, at) => type.min + BigInt(at));
}

function compile(tree: Tree, instance: Instance, values: readonly Value[]): () => Value | UndefinedBehaviour {
  if (tree.kind === 'variable') return () => values[tree.letter.slot];
  if (tree.kind === 'number') {
    const number = wrap(numberOf(tree.term, instance.bindings), tree.type);
    return () => number;
  }
  const { evaluate } = OPERATORS[tree.operator];
  const signature = {
    result: tree.type,
    operands: tree.operands.map(({ type }) => type),
    wrapv: instance.bindings.wrapv,
  };
  const parts = tree.operands.map((operand) => compile(operand, instance, values));
  const operands: Value[] = [];
  return () => {
    for (let at = 0; at < parts.length; at++) {
      const operand = parts[at]();
      if (isUndefined(operand)) return operand;
      operands[at] = operand;
    }
    return evaluate(operands, signature);
  };
}

function typeErrorIn({ pattern, result }: Instance): string | undefined {
  if (!compatible(pattern.type, result.type)) return "the result has not the pattern's type";
  for (const node of nodesOf(result)) {
    if (node.kind !== 'operation') continue;
    const types = node.operands.map(({ type }) => type);
    const error = OPERATORS[node.operator].typeError(node.type, types);
    if (error) return `the result's '${node.operator}' ${error}`;
  }
  return undefined;
}

export function describeCase({ pattern, bindings }: Instance, values: readonly (Value | undefined)[]): string {
  const { types, constants, wrapv } = bindings;
  const spell = (type: ScalarType): string => formatType(type, DEFAULT_ABI);
  const letters = [...lettersOf(pattern, 'variable'), ...lettersOf(pattern, 'constant')].map(({ name, slot }) => {
    const value = values[slot] ?? constants[slot];
    return `${spell(types[slot])} ${name}${value === undefined ? '' : ` = ${value}`}`;
  });
  const steps = nodesOf(pattern).flatMap((node) =>
    node.kind === 'operation' ? [`${node.operator} to ${spell(node.type)}`] : [],
  );
  return [...letters, ...steps, ...(wrapv ? ['-fwrapv'] : [])].join(', ');
}
