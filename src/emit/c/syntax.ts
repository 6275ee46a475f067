/** C expressions as text, with just enough knowledge of precedence to place parentheses. */
import type { PointerType } from '../../ir/types.ts';

export interface Expression {
  readonly text: string;
  /** How tightly it binds. An operand of a binary operator gets parentheses whenever it is itself binary. */
  readonly binding: 'postfix' | 'prefix' | 'binary';
  /** For a pointer, its type in C where that is known, so that a needless cast can be left out. */
  readonly pointerType?: PointerType;
}

export const atom = (text: string): Expression => ({ text, binding: 'postfix' });

/** The text of an expression that a selector or an argument list may follow. */
export function tight({ text, binding }: Expression): string {
  return binding === 'postfix' ? text : `(${text})`;
}

function grouped({ text, binding }: Expression): string {
  return binding === 'binary' ? `(${text})` : text;
}

export function prefix(operator: string, operand: Expression): Expression {
  const text = grouped(operand);
  return { text: operator === '-' && text.startsWith('-') ? `-(${text})` : operator + text, binding: 'prefix' };
}

export const cast = (type: string, operand: Expression): Expression => prefix(`(${type})`, operand);

export function binary(left: Expression, operator: string, right: Expression): Expression {
  return { text: `${grouped(left)} ${operator} ${grouped(right)}`, binding: 'binary' };
}

export function conditional(condition: Expression, ifTrue: Expression, ifFalse: Expression): Expression {
  return { text: `${grouped(condition)} ? ${grouped(ifTrue)} : ${grouped(ifFalse)}`, binding: 'binary' };
}

export function invoke(callee: string, ...args: Expression[]): Expression {
  return atom(`${callee}(${args.map(({ text }) => text).join(', ')})`);
}

/** `bytes` holds one character a byte. A question mark is escaped where it could start a trigraph. */
export function quote(bytes: string): string {
  const escaped = bytes.replace(/[^ -~]|["\\]|(?<=\?)\?/g, (character) => {
    if (character === '\n') return '\\n';
    if (character === '\t') return '\\t';
    return '"\\?'.includes(character) ? `\\${character}` : `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  });
  return `"${escaped}"`;
}

export function attributeList(attributes: readonly string[]): string {
  return attributes.length === 0 ? '' : `__attribute__((${attributes.join(', ')})) `;
}
