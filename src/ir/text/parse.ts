import { type Abi, abiNamed, DEFAULT_ABI } from '../abi.ts';
import { InputError, UsageError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { Module } from '../module.ts';
import { refuseMistypedKeys } from '../option-keys.ts';
import { describeMissing } from './read/dump/missing.ts';
import { plainDump } from './read/dump/plain.ts';
import { FileReader } from './read/file.ts';
import { Lexer } from './read/lexer.ts';
import { isCPlusPlus, refuseOtherFormat } from './read/other-formats.ts';
import type { Outline } from './read/outline.ts';
import type { FileScope, RecordsByTag } from './read/scope.ts';
import type { Source } from './read/source/source.ts';
import { passThrough } from './read/unread.ts';

const DEFAULT_FILE = '<input>';

export interface ParseOptions {
  /** The name that errors and remarks give the text. */
  readonly file?: string;
  /** The data layout, or the name of a built-in target, unless the text names one. */
  readonly abi?: Abi | string;
  /** Signed arithmetic wraps in every function. */
  readonly wrapv?: boolean;
}

/** What the command adds for dumps. */
export interface ReadOptions extends ParseOptions {
  /** The declarations of the C file that the dump was made from. Reading uses them up. */
  readonly source?: Source;
  /** The records that earlier listings have defined. This one may use them, and adds its own. */
  readonly records?: RecordsByTag;
  /** The least version for the temporaries that reading adds, where lower ones may be in use unseen. */
  readonly firstFreeVersion?: number;
  /** Whether a function that cannot be read may be passed through as it is. */
  readonly mayPassThrough?: (name: string) => boolean;
  /** Without this, what would be a warning is an error. */
  readonly warn?: (warning: InputError) => void;
}

/** Reads and verifies a listing or a GCC dump. Throws an `InputError` at the first fault. */
export function parse(source: string, options: ParseOptions = {}): Module {
  refuseMistypedKeys(options, ['file', 'abi', 'wrapv']);
  const { file, abi, wrapv } = options;
  if (typeof source !== 'string') throw new UsageError('parse takes a string; decode bytes first');
  return read(source, { file, abi, wrapv });
}

export function read(given: string, options: ReadOptions): Module {
  const { file = DEFAULT_FILE, mayPassThrough, warn } = options;
  if (given.length > LIMITS.fileSize) throw new InputError(`${file} is past the limit of ${LIMITS.fileSize} bytes`);
  const text = given.includes('\r') ? given.replace(/\r\n?/g, '\n') : given;
  const isForeign = isCPlusPlus(text);
  let outline: Outline | undefined;
  let lines: string[] | undefined;
  try {
    outline = readOutline(plainDump(text), options);
    const { scope } = outline;
    const module = outline.readModule((unread) => {
      if (isForeign || !mayPassThrough?.(unread.name)) throw unread.error;
      lines ??= text.split('\n');
      passThrough(unread, scope, lines);
    });
    if (lines && module.functions.length === 0) refuseOtherFormat(text, file);
    const missing = lines && missingIn(scope);
    if (missing) warn?.(new InputError(missing));
    if (isForeign) warn?.(new InputError(`${file} is a dump of C++, which optc reads as if it were C`));
    return module;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    refuseOtherFormat(text, file);
    const missing = outline && missingIn(outline.scope);
    throw missing ? new InputError(`${error.reason}; ${missing}`, error.location, error.lineText) : error;
  }
}

function missingIn(scope: FileScope): string | undefined {
  return scope.source || scope.printedByOptc ? undefined : describeMissing(scope);
}

function readOutline(text: string, options: ReadOptions): Outline {
  const { file = DEFAULT_FILE, abi = DEFAULT_ABI, wrapv = false, source, records } = options;
  const layout = source?.scope.abi ?? (typeof abi === 'string' ? abiNamed(abi) : abi);
  const reader = new FileReader(new Lexer(text, file), layout, wrapv, source, records);
  reader.scope.warn = options.warn;
  reader.scope.firstFreeVersion = options.firstFreeVersion ?? 1;
  return reader.readOutline();
}
