import { utf8 } from '../text/format-literals.ts';
import { isKeyword } from '../text/keywords.ts';

const STATEMENT_WORDS =
  /^(if|else|goto|switch|case|default|return|asm|sizeof|MEM|PHI|_Literal|__asm__|complex|vector|Inf|Nan)$/;

/** Any name of a front end's, as one that a listing can hold. */
export function localName(name: string): string {
  const plain = name.replace(/\W/g, '_');
  return /^(\d|$)/.test(plain) || isKeyword(plain) || STATEMENT_WORDS.test(plain) ? `v_${plain}` : plain;
}

const MARK = '_$$';

/**
 * Any name of a function, a global or a field, as one that a listing and a linker can hold, and that no other name gives.
 * A C identifier stays, `list->string` becomes `list$2d$3estring`, and `if` becomes `_$$if`.
 */
export function symbolName(name: string): string {
  const escaped = utf8(name).replace(/\W/g, (byte) => `$${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
  const isPlain = /^[A-Za-z_]/.test(escaped) && !isKeyword(escaped) && !STATEMENT_WORDS.test(escaped);
  return isPlain ? escaped : MARK + escaped;
}

/** The way back from `symbolName`. */
export function frontEndName(symbol: string): string {
  const escaped = symbol.startsWith(MARK) ? symbol.slice(MARK.length) : symbol;
  const bytes = (escaped.match(/\$[\da-f]{2}|./g) ?? []).map((part) =>
    part.length > 1 ? Number.parseInt(part.slice(1), 16) : part.charCodeAt(0),
  );
  const name = new TextDecoder().decode(Uint8Array.from(bytes));
  return symbolName(name) === symbol ? name : symbol;
}
