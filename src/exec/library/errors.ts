/** `errno`, with Linux's numbers and glibc's messages. */
import type { Machine } from '../machine.ts';
import type { Register } from '../registers.ts';
import { Stop } from '../stop.ts';
import { libraryObject } from './objects.ts';

export const ERRORS = { ENOMEM: 12, EINVAL: 22, EDOM: 33, ERANGE: 34 } as const;

const MESSAGES = `Success; Operation not permitted; No such file or directory; No such process; Interrupted system call;
  Input/output error; No such device or address; Argument list too long; Exec format error; Bad file descriptor;
  No child processes; Resource temporarily unavailable; Cannot allocate memory; Permission denied; Bad address;
  Block device required; Device or resource busy; File exists; Invalid cross-device link; No such device;
  Not a directory; Is a directory; Invalid argument; Too many open files in system; Too many open files;
  Inappropriate ioctl for device; Text file busy; File too large; No space left on device; Illegal seek;
  Read-only file system; Too many links; Broken pipe; Numerical argument out of domain;
  Numerical result out of range`.split(/;\s+/);

const LAST_ERROR = 133;

export function errorMessage(error: number): string {
  if (error >= MESSAGES.length && error <= LAST_ERROR)
    throw new Stop('unsupported', `the interpreter's C library has no message for error ${error}`);
  return MESSAGES[error] ?? `Unknown error ${error}`;
}

export const errnoAddress = (machine: Machine): Register => libraryObject(machine, 'errno', 4);

export function setErrno(machine: Machine, error: keyof typeof ERRORS): void {
  const { memory, module } = machine;
  const position = memory.write(errnoAddress(machine), 4);
  memory.view.setInt32(position, ERRORS[error], module.abi.byteOrder === 'little');
}

/** The message for what `errno` holds. */
export function lastError(machine: Machine): string {
  const { memory, module } = machine;
  const position = memory.read(errnoAddress(machine), 4);
  return errorMessage(memory.view.getInt32(position, module.abi.byteOrder === 'little'));
}
