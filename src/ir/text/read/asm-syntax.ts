/** Reads an `asm` statement, which GCC prints as C has it, but with no parentheses round the operands. */
import type { Location } from '../../errors.ts';
import type { ExpressionReader } from './expressions.ts';
import { unquote } from './literals.ts';
import {
  type AsmLine,
  type AsmOperandSyntax,
  type Destination,
  type Expression,
  rootWord,
  type StatementLine,
} from './syntax.ts';

const QUALIFIER = /^(?:__)?(volatile|inline|goto)(?:__)?$/;
const NAMED_OPERAND = /"\w+" "[^"\n]*" (?!:)/y;

export function readAsm(
  expressions: ExpressionReader,
  left: Expression | undefined,
  hardRegisters: ReadonlyMap<string, string>,
  at: number,
  location: Location,
): StatementLine {
  const { lexer } = expressions.scope;
  const string = (): string => (lexer.kind === 'string' ? unquote(lexer.quoted()) : lexer.expected('a string'));
  const list = <T>(item: () => T): T[] => {
    const items: T[] = [];
    if (lexer.accept(':') && lexer.kind === 'string') {
      do items.push(item());
      while (lexer.accept(','));
    }
    return items;
  };
  const operand = (): AsmOperandSyntax => {
    // The template has numbers by now, so an operand's name is of no use.
    if (lexer.lookingAt(NAMED_OPERAND)) lexer.next();
    const written = string();
    const operand = expressions.readUnary();
    const register = operand.kind === 'name' && written.includes('r') && hardRegisters.get(operand.word.text);
    return { constraint: register ? written.replace(/[a-zA-Z]+/, `{${register}}`) : written, operand };
  };
  const destinations: Destination[] = [];
  const label = (): string => {
    const name = string();
    if (!left)
      destinations.push({
        at: lexer.start,
        key: lexer.match(/<[\w.]+>/y)?.[0] ?? lexer.expectName('a label'),
        probability: undefined,
      });
    return name;
  };

  lexer.next();
  const qualifiers: string[] = [];
  while (QUALIFIER.test(lexer.token)) qualifiers.push(lexer.next().replace(QUALIFIER, '$1'));
  lexer.expect('(');
  const template = string();
  const basic = !lexer.is(':');
  const [outputs, inputs, clobbers, labels] = [list(operand), list(operand), list(string), list(label)];
  lexer.expect(')');
  if (left && labels.length === 0) lexer.fail("only an 'asm goto' has a value", at);

  for (const { operand: output } of outputs) {
    const word = rootWord(output);
    if (word && output.kind === 'name') word.assignments++;
    else if (word) word.addressed = true;
  }
  const line: AsmLine = {
    kind: 'asm',
    at,
    location,
    left,
    template,
    qualifiers,
    basic,
    outputs,
    inputs,
    clobbers,
    labels,
    destinations,
  };
  return asBarrier(line, expressions) ?? line;
}

/** An empty `asm` that at most passes one register through is a call that the interpreter and the checker know. */
function asBarrier(line: AsmLine, expressions: ExpressionReader): StatementLine | undefined {
  const { at, location, template, outputs, inputs, clobbers, labels } = line;
  const left = outputs.at(0)?.operand;
  if (template.trim() || labels.length > 0 || clobbers.some((name) => name !== 'memory' && name !== 'cc'))
    return undefined;
  if (outputs.length > 1 || inputs.length > 1 || (left && (left.kind !== 'name' || inputs[0]?.constraint !== '0')))
    return undefined;
  if (!left && inputs.some(({ constraint }) => constraint === 'm')) return undefined;
  const callee = expressions.name(expressions.scope.lexer.lexicon.of(inputs.length > 0 ? '.OPAQUE' : '.BARRIER'), at);
  const right: Expression = { kind: 'call', at, callee, args: inputs.map(({ operand }) => operand) };
  return { kind: 'assignment', at, location, left, marks: [], right };
}
