/**
 * Knuth-Bendix critical pairs: terms that two rules rewrite in different ways. Where the two results have different normal
 * forms, what the pass gives depends on the order of its work, and a further rule would join them.
 *
 * Overlaps are found by unification. Conditions decide which are real, so each is tried at a sample of types and constants.
 */
import { DEFAULT_ABI } from '../../ir/abi.ts';
import { type Operand, sameOperand } from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import { formatType } from '../../ir/text/format.ts';
import type { ScalarType } from '../../ir/types.ts';
import { commutedForms, operatorFits, RuleIndex } from '../../passes/forwprop/rules/matcher.ts';
import { isComparisonName, type Rule } from '../../passes/forwprop/rules/rule.ts';
import {
  type Application,
  application,
  formatTerm,
  type Letter,
  type RuleTerm,
} from '../../passes/forwprop/rules/terms.ts';
import { Random } from '../random.ts';
import { Forest } from './forest.ts';
import { lettersOf, nodesOf, type Tree, type Typing, Typings } from './instances.ts';
import { orderViolation, weightOf } from './order.ts';

export interface CriticalPair {
  readonly outer: Rule;
  readonly inner: Rule;
  /** The term that both rewrite, and the types of its variables. */
  readonly peak: string;
  readonly types: string;
  /** `pattern => result`; with `<=>` when the order ranks neither normal form below the other. */
  readonly joiningRule: string;
}

interface Overlap {
  readonly term: Application;
  /** The operands that lead from the root to where the inner rule applies. */
  readonly path: readonly number[];
}

const SAMPLES = 24;
const MAX_TYPINGS = 64;
const CONSTANTS = [0n, 1n, -1n, 2n, 3n, 4n, 8n, 12n, 24n, 255n];
/** The inner rule's letters are moved this far, and primed. */
const RENAMED = 26;

/** One pair for each two rules that have any that does not join; the shortest joining rules come first. */
export function findCriticalPairs(rules: readonly Rule[], among: readonly Rule[] = rules): CriticalPair[] {
  const index = new RuleIndex(rules);
  const typings = new Typings([32, 8]);
  const forms = new Map(rules.map((rule) => [rule, commutedForms(renamed(rule.pattern))]));
  const pairs = rules.flatMap((outer, outerPlace) =>
    rules.flatMap((inner, innerPlace) => {
      if (!among.includes(outer) && !among.includes(inner)) return [];
      for (const overlap of overlapsOf(outer.pattern, forms.get(inner) ?? [])) {
        // Two rules at one root make the same pair in either order.
        if (overlap.path.length === 0 && innerPlace <= outerPlace) continue;
        const pair = sample(outer, inner, overlap, index, typings);
        if (pair) return [pair];
      }
      return [];
    }),
  );
  return pairs.sort((a, b) => a.joiningRule.length - b.joiningRule.length);
}

function renamed(term: RuleTerm): RuleTerm {
  if (term.kind === 'literal') return term;
  if (term.kind !== 'application') return { ...term, name: `${term.name}'`, slot: term.slot + RENAMED };
  return application(term.operator, term.operands.map(renamed), term.type && renamed(term.type));
}

function* overlapsOf(
  outer: Application,
  forms: readonly RuleTerm[],
  part = outer,
  path: number[] = [],
): Generator<Overlap> {
  for (const form of forms) {
    const substitution = new Map<number, RuleTerm>();
    const merged = unify(part, form, substitution);
    if (merged) yield { term: resolved(replacedAt(outer, path, merged), substitution) as Application, path };
  }
  for (const [at, operand] of part.operands.entries()) {
    if (operand.kind === 'application') yield* overlapsOf(outer, forms, operand, [...path, at]);
  }
}

/** The most general term that is an instance of both, under a substitution that it extends. */
function unify(first: RuleTerm, second: RuleTerm, substitution: Map<number, RuleTerm>): RuleTerm | undefined {
  const [a, b] = [resolved(first, substitution), resolved(second, substitution)].sort(
    (x, y) => generality(y) - generality(x),
  );
  if (a.kind === 'variable' || a.kind === 'constant') {
    if ('slot' in b && b.slot === a.slot) return a;
    if (b.kind === 'application' && (a.kind === 'constant' || occurs(a, b))) return undefined;
    substitution.set(a.slot, b);
    return b;
  }
  if (a.kind === 'literal') return b.kind === 'literal' && a.value === b.value ? a : undefined;
  if (a.kind !== 'application' || b.kind !== 'application') return undefined;
  const fits =
    a.operator === b.operator ||
    (a.operator === 'cmp' && b.operator === 'eqne') ||
    operatorFits(a.operator, b.operator as Operator);
  if (!fits) return undefined;
  const operands = a.operands.map((operand, at) => unify(operand, b.operands[at], substitution));
  return operands.every((operand) => operand !== undefined) ? application(b.operator, operands, a.type) : undefined;
}

function generality(term: RuleTerm): number {
  if (term.kind !== 'application') return ['literal', 'constant', 'variable'].indexOf(term.kind) + 3;
  return term.operator === 'cmp' ? 2 : Number(isComparisonName(term.operator));
}

function occurs(letter: Letter, term: RuleTerm): boolean {
  if (term.kind === 'application') return term.operands.some((operand) => occurs(letter, operand));
  return term.kind !== 'literal' && term.slot === letter.slot;
}

function resolved(term: RuleTerm, substitution: ReadonlyMap<number, RuleTerm>): RuleTerm {
  if (term.kind === 'literal') return term;
  if (term.kind === 'application')
    return { ...term, operands: term.operands.map((operand) => resolved(operand, substitution)) };
  const value = substitution.get(term.slot);
  return value ? resolved(value, substitution) : term;
}

function replacedAt(term: RuleTerm, [step, ...rest]: readonly number[], replacement: RuleTerm): RuleTerm {
  if (step === undefined || term.kind !== 'application') return replacement;
  return { ...term, operands: term.operands.with(step, replacedAt(term.operands[step], rest, replacement)) };
}

function sample(
  outer: Rule,
  inner: Rule,
  { term, path }: Overlap,
  index: RuleIndex,
  typings: Typings,
): CriticalPair | undefined {
  const choices: Typing[] = [];
  for (const typing of typings.of(term)) {
    // At one bit, 1 and -1 are one number, and nearly all rules overlap.
    const narrow = lettersOf(typing.tree, 'variable').some(({ slot }) => typing.types[slot].bits === 1);
    if (!narrow && choices.push(typing) === MAX_TYPINGS) break;
  }
  const random = new Random(1);
  const forest = new Forest(index, false);
  for (let tried = 0; tried < SAMPLES && choices.length > 0; tried++) {
    const { tree, types } = tried < 2 ? choices[tried % choices.length] : random.pick(choices);
    const constants: bigint[] = [];
    for (const { slot } of lettersOf(tree, 'constant')) constants[slot] = random.pick(CONSTANTS);
    const site = path.reduce((node, step) => (node as Extract<Tree, { kind: 'operation' }>).operands[step], tree);
    const peak = forest.plant(tree, constants);
    // A pair with a smaller rewrite inside it follows from other pairs.
    const isReducible = (node: Tree): boolean =>
      !nodesOf(node).includes(site) && forest.rewrite(forest.plant(node, constants)) !== undefined;
    if (nodesOf(tree).some((node) => isReducible(node) || dividesByZero(node, constants))) continue;
    const left = forest.rewrite(peak, outer);
    const rewritten = left && forest.rewrite(forest.plant(site, constants), inner);
    if (!left || !rewritten) continue;
    const right = forest.plant(tree, constants, (node, planted) => (node === site ? rewritten : planted));
    const [a, b] = [left, right].map((operand) => forest.normalize(operand));
    if (sameOperand(a, b)) continue;
    return { outer, inner, ...describePair(forest, peak, a, b, lettersOf(tree, 'variable'), types) };
  }
  return undefined;
}

/** Renames the variables in order, since unification leaves them with the letters of two rules. */
function describePair(
  forest: Forest,
  peak: Operand,
  a: Operand,
  b: Operand,
  variables: readonly Letter[],
  types: readonly ScalarType[],
) {
  const names = new Map(variables.map(({ name }, at) => [name, 'xyzwvuts'[at]]));
  const [whole, left, right] = [peak, a, b].map((operand) => forest.termOf(operand, names));
  const declared = variables.map(({ name, slot }) => `${formatType(types[slot], DEFAULT_ABI)} ${names.get(name)}`);
  return { peak: formatTerm(whole), types: declared.join(', '), joiningRule: orient(left, right) };
}

function dividesByZero(node: Tree, constants: readonly bigint[]): boolean {
  if (node.kind !== 'operation' || !['div', 'exactDiv', 'rem'].includes(node.operator)) return false;
  const [, divisor] = node.operands;
  if (divisor.kind !== 'number') return false;
  return (divisor.term.kind === 'literal' ? divisor.term.value : constants[(divisor.term as Letter).slot]) === 0n;
}

function orient(a: RuleTerm, b: RuleTerm): string {
  const [pattern, result] = weightOf(a) >= weightOf(b) ? [a, b] : [b, a];
  const descends = pattern.kind === 'application' && !orderViolation({ pattern, result });
  return `${formatTerm(pattern)} ${descends ? '=>' : '<=>'} ${formatTerm(result)}`;
}
