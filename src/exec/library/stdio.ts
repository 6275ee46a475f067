import { VOID } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Argument, type Register, toSize } from '../registers.ts';
import { STREAMS } from '../statics.ts';
import { Stop } from '../stop.ts';
import type { Definitions } from './entry.ts';
import { format } from './format.ts';
import { readString, readText, writeString } from './text.ts';

const EOF = -1;

/** Returns the number of bytes. */
function put({ process, monitor }: Machine, file: Register, text: string): number {
  // A function that is checked alone may be given any stream.
  if (file !== STREAMS.stdout && file !== STREAMS.stderr && !monitor.unknownCall)
    throw new Stop('undefined', 'output to a stream that is neither stdout nor stderr');
  process.write(file === STREAMS.stdout ? 'stdout' : 'stderr', text);
  return text.length;
}

function putCharacter(machine: Machine, code: number, file: Register): number {
  put(machine, file, String.fromCharCode(code & 255));
  return code & 255;
}

function putString({ memory }: Machine, target: Register, limit: number, text: string): number {
  if (limit > 0) writeString(memory, target, text.slice(0, limit - 1));
  return text.length;
}

function formatRest(machine: Machine, template: Register, rest: readonly Argument[]): string {
  let next = 0;
  return format(machine, template, () => rest[next++]);
}

/** A `va_list` argument is a pointer to the list on x86-64, and the list itself everywhere else. */
function formatList(machine: Machine, template: Argument, list: Argument): string {
  const { abi } = machine.module;
  const { memory, stack } = machine;
  let address = list.value as Register;
  if (abi.name !== 'x86-64') {
    const copy = machine.push('', list.type.size, 8);
    if (typeof list.value === 'object') memory.bytes.set(list.value, copy.position);
    else memory.setPointer(copy.position, list.value);
    address = copy.address;
  }
  const text = format(machine, template.value as Register, () => machine.variadics.take(address, VOID));
  if (address !== list.value) machine.popLocals(stack.length - 1);
  return text;
}

const register = ({ value }: Argument): Register => value as Register;
type Arguments = readonly Argument[];

export const OUTPUT: Definitions = {
  'printf=i:s.': (machine, template: Register, rest: Arguments) =>
    put(machine, STREAMS.stdout, formatRest(machine, template, rest)),
  'fprintf=i:ps.': (machine, file: Register, template: Register, rest: Arguments) =>
    put(machine, file, formatRest(machine, template, rest)),
  '__printf_chk=i:is.': (machine, _: number, template: Register, rest: Arguments) =>
    put(machine, STREAMS.stdout, formatRest(machine, template, rest)),
  '__fprintf_chk=i:pis.': (machine, file: Register, _: number, template: Register, rest: Arguments) =>
    put(machine, file, formatRest(machine, template, rest)),
  vprintf: (machine, [template, list]: Arguments) => put(machine, STREAMS.stdout, formatList(machine, template, list)),
  vfprintf: (machine, [file, template, list]: Arguments) =>
    put(machine, register(file), formatList(machine, template, list)),

  'puts=i:s': (machine, string: Register) => put(machine, STREAMS.stdout, `${readString(machine.memory, string)}\n`),
  'fputs,fputs_unlocked=i:sp': (machine, string: Register, file: Register) => {
    put(machine, file, readString(machine.memory, string));
    return 1;
  },
  'putchar,putchar_unlocked=i:i': (machine, code: number) => putCharacter(machine, code, STREAMS.stdout),
  'fputc,putc,fputc_unlocked,putc_unlocked=i:ip': putCharacter,
  'fwrite,fwrite_unlocked=z:kzzp': (machine, data: Register, size: Register, count: Register, file: Register) =>
    put(machine, file, readText(machine.memory, data, toSize(size) * toSize(count) || 0)) === 0 ? 0 : count,
  'fflush=i:p': ({ process }) => {
    process.flush();
    return 0;
  },
  'setbuf,setvbuf,ferror=i:p': () => 0,
  // Standard input is empty.
  'getchar,getc,fgetc=i:': () => EOF,
};

export const STRING_OUTPUT: Definitions = {
  'sprintf=i:cs.': (machine, target: Register, template: Register, rest: Arguments) =>
    putString(machine, target, Infinity, formatRest(machine, template, rest)),
  'snprintf=i:czs.': (machine, target: Register, limit: Register, template: Register, rest: Arguments) =>
    putString(machine, target, toSize(limit), formatRest(machine, template, rest)),
  '__sprintf_chk=i:cizs.': (
    machine,
    target: Register,
    _: number,
    _size: Register,
    template: Register,
    rest: Arguments,
  ) => putString(machine, target, Infinity, formatRest(machine, template, rest)),
  '__snprintf_chk=i:czizs.': (
    machine,
    target: Register,
    limit: Register,
    _: number,
    _size: Register,
    template: Register,
    rest: Arguments,
  ) => putString(machine, target, toSize(limit), formatRest(machine, template, rest)),
  vsprintf: (machine, [target, template, list]: Arguments) =>
    putString(machine, register(target), Infinity, formatList(machine, template, list)),
  vsnprintf: (machine, [target, limit, template, list]: Arguments) =>
    putString(machine, register(target), toSize(register(limit)), formatList(machine, template, list)),
};
