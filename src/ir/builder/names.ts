import { UsageError } from '../errors.ts';
import { isKeyword } from '../text/keywords.ts';

const STATEMENT_WORDS = /^(if|else|goto|switch|case|default|return|asm|sizeof|MEM|PHI|_Literal|__asm__|complex)$/;

/** Any name of a front end's, as one that a listing can hold. */
export function localName(name: string): string {
  const plain = name.replace(/\W/g, '_');
  return /^(\d|$)/.test(plain) || isKeyword(plain) || STATEMENT_WORDS.test(plain) ? `v_${plain}` : plain;
}

/** The linker sees these names, so they are refused where a local one would be changed. */
export function checkGlobalName(name: string): string {
  if (localName(name) !== name)
    throw new UsageError(`'${name}' is not a C identifier, so it cannot name a function or global`);
  return name;
}
