import { type Abi, abiNamed, DEFAULT_ABI } from '../abi.ts';
import { InputError, UsageError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { Module } from '../module.ts';
import { verify } from '../verify.ts';
import { FileReader } from './read/file.ts';
import { refuseForeign } from './read/foreign.ts';
import { Lexer } from './read/lexer.ts';
import type { Outline } from './read/outline.ts';

const DEFAULT_FILE = '<input>';

export interface ParseOptions {
  /** The name that errors and remarks give the text. */
  readonly file?: string;
  /** The data layout, or the name of a built-in target, unless the text names one. */
  readonly abi?: Abi | string;
  /** Signed arithmetic wraps in every function. */
  readonly wrapv?: boolean;
}

/** Reads and verifies a listing or a GCC dump. Throws an `InputError` at the first fault. */
export function parse(source: string, options: ParseOptions = {}): Module {
  const { file = DEFAULT_FILE } = options;
  if (typeof source !== 'string') throw new UsageError('parse takes a string; decode bytes first');
  if (source.length > LIMITS.fileSize) throw new InputError(`${file} is past the limit of ${LIMITS.fileSize} bytes`);
  const text = source.includes('\r') ? source.replace(/\r\n?/g, '\n') : source;
  try {
    const module = readOutline(text, options).readModule();
    const [violation] = verify(module);
    if (!violation) return module;
    const { message, location } = violation;
    const lineText = location && !location.inSource ? text.split('\n', location.line)[location.line - 1] : undefined;
    throw new InputError(lineText ? message : `in ${violation.function}: ${message}`, location, lineText);
  } catch (error) {
    if (error instanceof InputError) refuseForeign(text, file);
    throw error;
  }
}

/** The first step of `parse`, for text whose lines end in plain newlines. */
export function readOutline(
  text: string,
  { file = DEFAULT_FILE, abi = DEFAULT_ABI, wrapv = false }: ParseOptions,
): Outline {
  return new FileReader(new Lexer(text, file), typeof abi === 'string' ? abiNamed(abi) : abi, wrapv).readOutline();
}
