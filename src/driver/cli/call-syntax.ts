import type { RunArgument } from '../../exec/run.ts';
import { UsageError } from '../../ir/errors.ts';
import type { Module } from '../../ir/module.ts';
import { isIntegral } from '../../ir/types.ts';

export interface CallRequest {
  readonly entry: string;
  readonly args: readonly RunArgument[];
}

const ARGUMENT = /\s*("(?:[^"\\]|\\.)*"|\{[^}]*\}|[^,\s]+)\s*(?:,(?!\s*$)|$)/y;
const MAX_BUFFER = 2 ** 30;

/**
 * Reads `f(1, -0x2, 1.5, "text", &global, [16], {1, 2})`. `[16]` is that many bytes of zeros, and `{1, 2}` those
 * bytes: a fresh object for a pointer, or the value of an aggregate.
 */
export function parseCall(text: string): CallRequest {
  const [, entry, list = ''] = /^\s*([^\s(]+)\s*(?:\((.*)\)\s*;?\s*)?$/s.exec(text) ?? [];
  if (!entry) throw new UsageError(`a call looks like f(1, 2), not '${text}'`);
  const args: RunArgument[] = [];
  const rest = list.trim();
  for (let at = 0; at < rest.length; at = ARGUMENT.lastIndex) {
    ARGUMENT.lastIndex = at;
    const word = ARGUMENT.exec(rest)?.[1];
    const argument = word === undefined ? undefined : parseArgument(word);
    if (argument === undefined)
      throw new UsageError(
        `cannot read the argument '${word ?? rest.slice(at).trim()}'; give a number, "text", &global, [SIZE] or {BYTE, ...}`,
      );
    args.push(argument);
  }
  return { entry, args };
}

/** Refuses a number that its parameter would cut short. Either signedness will do, as in -1 for an unsigned. */
export function checkWidths({ entry, args }: CallRequest, { functions }: Module): void {
  const parameters = functions.find(({ name }) => name === entry)?.type.parameters ?? [];
  parameters.forEach((type, index) => {
    const argument = args[index];
    if (typeof argument !== 'bigint' || !isIntegral(type)) return;
    if (BigInt.asIntN(type.bits, argument) !== argument && BigInt.asUintN(type.bits, argument) !== argument)
      throw new UsageError(`${argument} does not fit the ${type.bits} bits of argument ${index + 1} of '${entry}'`);
  });
}

function parseArgument(word: string): RunArgument | undefined {
  const [, sign, digits] = /^([-+]?)(0x[\da-f]+|0b[01]+|\d+)[ul]*$/i.exec(word) ?? [];
  if (digits) return (sign === '-' ? -1n : 1n) * BigInt(digits.replace(/^0(?=[0-7]+$)/, '0o'));
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?f?$/i.test(word)) return Number.parseFloat(word);
  if (/^[-+]?inf$/i.test(word)) return word.startsWith('-') ? -Infinity : Infinity;
  if (/^nan$/i.test(word)) return Number.NaN;
  if (/^&./.test(word)) return { global: word.slice(1) };
  if (/^\[\d+\]$/.test(word))
    return Number(word.slice(1, -1)) <= MAX_BUFFER ? new Uint8Array(Number(word.slice(1, -1))) : undefined;
  if (/^\{.*\}$/s.test(word)) {
    const bytes = word.slice(1, -1).split(',').map(Number);
    return bytes.every((byte) => Number.isInteger(byte) && byte >= -128 && byte < 256)
      ? Uint8Array.from(bytes)
      : undefined;
  }
  try {
    return word.startsWith('"') ? JSON.parse(word) : undefined;
  } catch {
    return undefined;
  }
}
