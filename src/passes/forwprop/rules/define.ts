/** A user's rules. The table's are held to their contract by tests, so only these need checking as they are read. */
import { didYouMean, UsageError } from '../../../ir/errors.ts';
import { OPERATORS, type Operator } from '../../../ir/operators.ts';
import { refuseMistypedKeys } from '../../../ir/option-keys.ts';
import { isComparisonName, type Rule, type RuleGroup, readRules } from './rule.ts';
import { type Application, formatTerm, mentions, type RuleTerm } from './terms.ts';

/** What can be computed while compiling, with a letter for each operand: `n` is a number, and `t` a type. */
const COMPUTED = new Map(
  Object.entries({
    '': 'unshared',
    n: 'neg not isFalse isPowerOfTwo log2 convert',
    nn: 'add sub mul div rem and or xor shl shr min max eq ne lt le gt ge cmp eqne inverse both either',
    t: 'bits signed wraps lowest highest',
    nt: 'fits',
    tt: 'same holds',
  }).flatMap(([operands, names]) => names.split(' ').map((name) => [name, operands])),
);

/** Checks a group of rules, each `[name, 'pattern => result', condition]`, and returns it for `--load` or `extraRules`. */
export function defineRules(group: RuleGroup): RuleGroup {
  refuseMistypedKeys(group, ['name', 'summary', 'rules']);
  if (!isRuleGroup(group)) throw new UsageError('defineRules takes { name, summary, rules }');
  const names = new Set<string>();
  for (const text of group.rules) {
    const [name, rewrite] = text;
    try {
      if (!/^[\w-]+$/.test(name) || names.has(name)) fail('its name must be one word, which no other rule has');
      if (rewrite?.split('=>').length !== 2) fail("it must have the form [name, 'pattern => result', condition]");
      checkForm(readRules([{ ...group, rules: [text] }])[0]);
    } catch (error) {
      throw error instanceof SyntaxError ? new UsageError(`rule '${name}': ${error.message}`) : error;
    }
    names.add(name);
  }
  return group;
}

export function isRuleGroup(value: unknown): value is RuleGroup {
  const { name, rules } = (value ?? {}) as RuleGroup;
  return typeof name === 'string' && Array.isArray(rules) && rules.every(Array.isArray);
}

function fail(reason: string): never {
  throw new SyntaxError(reason);
}

function partsOf(term: RuleTerm): RuleTerm[] {
  if (term.kind !== 'application') return [term];
  return [term, ...(term.type ? partsOf(term.type) : []), ...term.operands.flatMap(partsOf)];
}

function checkForm({ pattern, result, condition }: Rule): void {
  const matched = partsOf(pattern);
  const letters = matched.flatMap((part) => ('name' in part ? part.name : []));
  const bound = new Set(['T', ...letters, ...letters.map((name) => name.toUpperCase())]);
  const comparisons = matched.filter((part) => part.kind === 'application' && isComparisonName(part.operator));
  if (comparisons.length > 1) fail("a pattern can have only one 'cmp' or 'eqne'");
  if (letters.includes('t')) fail("'t' cannot be a variable, since 'T' is the type of the whole");
  for (const part of matched) {
    if (part.kind !== 'application') continue;
    if (part.operator === 'inverse' || part.type?.kind === 'application')
      fail(`'${formatTerm(part)}' cannot be matched`);
    checkOperation(part);
  }
  for (const part of [result, condition].flatMap((term) => (term ? partsOf(term) : []))) {
    if ('name' in part && !bound.has(part.name)) fail(`'${part.name}' is not in the pattern`);
    if (part.kind === 'application' && isComparisonName(part.operator) && comparisons.length === 0)
      fail("the pattern has no 'cmp' or 'eqne'");
  }
  checkResult(result);
  if (condition && mentions(condition, 'variable')) fail('a condition can ask only about constants and types');
  if (condition) checkNumber(condition);
}

function checkOperation({ operator, operands }: Application): void {
  const isKnown = Object.hasOwn(OPERATORS, operator);
  if (!isKnown && !isComparisonName(operator))
    fail(
      COMPUTED.has(operator)
        ? `'${operator}' applies only to constants and types, in a result or a condition`
        : `there is no operator '${operator}'${didYouMean(operator, Object.keys(OPERATORS))}`,
    );
  const arity = isKnown ? OPERATORS[operator as Operator].arity : 2;
  if (operands.length !== arity) fail(`'${operator}' takes ${arity} operands, not ${operands.length}`);
  if (operands.some(isType)) fail(`'${operator}' takes no type`);
}

function checkResult(term: RuleTerm): void {
  if (!mentions(term, 'variable')) checkNumber(term);
  else if (term.kind === 'application') {
    checkOperation(term);
    term.operands.forEach(checkResult);
  }
}

function checkNumber(term: RuleTerm): void {
  if (isType(term)) fail(`the type '${formatTerm(term)}' stands where a number is needed`);
  if (term.kind !== 'application') return;
  const { operator, operands } = term;
  const wanted = COMPUTED.get(operator);
  if (wanted === undefined)
    fail(`'${operator}' cannot be computed from constants${didYouMean(operator, COMPUTED.keys())}`);
  if (operands.map((operand) => (isType(operand) ? 't' : 'n')).join('') !== wanted)
    fail(
      `'${operator}' takes ${[...wanted].map((kind) => (kind === 't' ? 'a type' : 'a number')).join(' and ') || 'nothing'}`,
    );
  operands.filter((operand) => !isType(operand)).forEach(checkNumber);
}

function isType(term: RuleTerm): boolean {
  return term.kind === 'type' || (term.kind === 'application' && term.operator === 'unsigned');
}
