/** Reading text as people save it, and writing so that a failure leaves nothing half done. */
import { isAscii } from 'node:buffer';
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { formatLocation, InputError } from '../ir/errors.ts';
import { LIMITS } from '../ir/limits.ts';

export const STANDARD_INPUT = '-';

const REASONS = new Map(
  Object.entries({
    ENOENT: 'no such file or directory',
    EISDIR: 'it is a directory',
    ENOTDIR: 'a part of the path is not a directory',
    EEXIST: 'a file is in the way',
    EACCES: 'permission denied',
    ENOSPC: 'no space left on the device',
    EROFS: 'the file system is read-only',
  }),
);

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

function withFile<T>(action: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const code = codeOf(error);
    throw code ? new InputError(`cannot ${action}: ${REASONS.get(code) ?? code}`) : error;
  }
}

/** Decodes UTF-8, UTF-16 or Latin-1, and drops a byte-order mark and carriage returns. */
export function readText(path: string): string {
  const bytes = withFile(`read ${path}`, () => readBytes(path));
  if (!bytes) throw new InputError(`${path} is past the limit of ${LIMITS.fileSize} bytes`);
  const text = decode(bytes).replace(/^\ufeff/, '');
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

/** Gives nothing once the input is past the limit. A pipe or a device shows its size only by being read. */
function readBytes(path: string): Buffer | undefined {
  const descriptor = path === STANDARD_INPUT ? 0 : openSync(path, 'r');
  try {
    if (fstatSync(descriptor).size > LIMITS.fileSize) return undefined;
    const chunks: Buffer[] = [];
    const chunk = Buffer.allocUnsafe(2 ** 16);
    for (let total = 0; total <= LIMITS.fileSize; ) {
      const count = whenReady(() => readSync(descriptor, chunk));
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      total += count;
    }
    return undefined;
  } finally {
    if (path !== STANDARD_INPUT) closeSync(descriptor);
  }
}

/** Node makes a pipe non-blocking as soon as anything touches its stream. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

function decode(bytes: Buffer): string {
  const [first, second, third, fourth] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first > 0 && second === 0 && third > 0 && fourth === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second > 0 && third === 0 && fourth > 0);
  if ((isLittle || isBig) && bytes.length % 2 === 0) return (isBig ? bytes.swap16() : bytes).toString('utf16le');
  if (isAscii(bytes)) return bytes.toString('latin1');
  const text = bytes.toString('utf8');
  return text.includes('\ufffd') && !Buffer.from(text).equals(bytes) ? bytes.toString('latin1') : text;
}

/** Replaces the file in one step, so that it holds either all of the old text or all of the new. */
export function writeText(path: string, text: string): void {
  withFile(`write ${path}`, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) return writeFileSync(path, text);
    const destination = existing ? realpathSync(path) : path;
    const temporary = `${destination}.${process.pid}.tmp`;
    // With a listener, Ctrl-C waits until the temporary file is gone.
    if (process.listenerCount('SIGINT') === 0) process.once('SIGINT', () => process.kill(process.pid, 'SIGINT'));
    try {
      writeFileSync(temporary, text, { mode: existing?.mode });
      renameSync(temporary, destination);
    } finally {
      rmSync(temporary, { force: true });
      setImmediate(() => process.removeAllListeners('SIGINT'));
    }
  });
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The files among `paths`, and in order of name those under its folders whose names match. */
export function filesUnder(paths: readonly string[], name: RegExp): string[] {
  const under = (folder: string): string[] =>
    withFile(`read ${folder}`, () => readdirSync(folder, { withFileTypes: true }))
      .filter((entry) => !entry.name.startsWith('.') && entry.name !== 'node_modules')
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        return entry.isDirectory() ? under(path) : name.test(path) ? path : [];
      });
  return [...new Set(paths.flatMap((path) => (isFile(path) ? path : under(path).sort())))];
}

const SOURCE_FILE = /\.([chily]|inc|def|[ch]pp|[ch]xx|cc|hh|tcc|ipp)$/i;

/**
 * Reads the files that the locations in `input` name, from the working directory or from beside it. A listing can name
 * any file, and a report gets passed on, so only the input and what looks like C or C++ is read.
 */
export function sourceReader(input: string): (file: string) => string | undefined {
  return (file) => {
    const path = file === input || SOURCE_FILE.test(file) ? [file, join(dirname(input), file)].find(isFile) : undefined;
    try {
      return path && readText(path);
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  };
}

/** The one name of the file that a path leads to, or would create. A device or a pipe cannot be overwritten, and has none. */
export function identityOf(path: string): string | undefined {
  if (existsSync(path)) return isFile(path) ? realpathSync(path) : undefined;
  return existsSync(dirname(path)) ? join(realpathSync(dirname(path)), basename(path)) : resolve(path);
}

export function makeFolder(path: string): void {
  withFile(`create ${path}`, () => mkdirSync(path, { recursive: true }));
}

function writeStream(descriptor: 1 | 2, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += whenReady(() => writeSync(descriptor, bytes, written));
    } catch (error) {
      // Nobody is reading any more, as after `| head`.
      if (codeOf(error) === 'EPIPE' && descriptor === 1) process.exit(0);
      if (descriptor === 1) throw error;
      return;
    }
  }
}

export function writeOutput(data: string | Uint8Array): void {
  withFile('write the output', () => writeStream(1, data));
}

/** To standard error. */
export function writeMessage(data: string | Uint8Array): void {
  writeStream(2, data);
}

export function writeWarning({ location, reason }: InputError): void {
  writeMessage(`${location ? formatLocation(location) : 'optc'}: warning: ${reason}\n`);
}
