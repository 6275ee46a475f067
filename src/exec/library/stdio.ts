import { VOID } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Argument, type Register, toSize } from '../registers.ts';
import { STREAMS } from '../statics.ts';
import { Stop } from '../stop.ts';
import type { Definitions } from './entry.ts';
import { lastError } from './errors.ts';
import { format } from './format.ts';
import { requireRoom } from './fortify.ts';
import { allocate } from './stdlib.ts';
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

/** Takes the text, and the arguments that come before the format. Returns the length of the text. */
type Printer = (machine: Machine, text: string, leading: readonly Register[]) => number;

/** A function of the `printf` family with its twin that takes a `va_list`. `leading` has a letter for each parameter before the format. */
function printers(name: string, leading: string, print: Printer): Definitions {
  const count = leading.length;
  return {
    [`${name}=i:${leading}s.`]: (machine: Machine, ...args: (Register | Arguments)[]) => {
      const text = formatRest(machine, args[count] as Register, args[count + 1] as Arguments);
      return print(machine, text, args as Register[]);
    },
    [name.replace(/^_*/, '$&v')]: (machine: Machine, args: Arguments) =>
      print(machine, formatList(machine, args[count], args[count + 1]), args.map(register)),
  };
}

const toStandardOutput: Printer = (machine, text) => put(machine, STREAMS.stdout, text);
const toFile: Printer = (machine, text, [file]) => put(machine, file, text);

export const OUTPUT: Definitions = {
  ...printers('printf', '', toStandardOutput),
  ...printers('__printf_chk', 'i', toStandardOutput),
  ...printers('fprintf', 'p', toFile),
  ...printers('__fprintf_chk', 'pi', toFile),
  'perror=v:s': (machine, string: Register) => {
    const prefix = string === 0 ? '' : readString(machine.memory, string);
    return put(machine, STREAMS.stderr, `${prefix && `${prefix}: `}${lastError(machine)}\n`);
  },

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

const toNewBlock: Printer = (machine, text, [result]) => {
  const { memory } = machine;
  const block = allocate(machine, text.length + 1);
  memory.setPointer(memory.write(result, memory.pointerSize), block);
  return putString(machine, block, Infinity, text);
};

export const STRING_OUTPUT: Definitions = {
  ...printers('sprintf', 'c', (machine, text, [target]) => putString(machine, target, Infinity, text)),
  ...printers('__sprintf_chk', 'ciz', (machine, text, [target, , room]) => {
    requireRoom(machine, text.length + 1, room);
    return putString(machine, target, Infinity, text);
  }),
  ...printers('snprintf', 'cz', (machine, text, [target, limit]) => putString(machine, target, toSize(limit), text)),
  ...printers('__snprintf_chk', 'cziz', (machine, text, [target, limit, , room]) => {
    requireRoom(machine, toSize(limit), room);
    return putString(machine, target, toSize(limit), text);
  }),
  ...printers('asprintf', 'p', toNewBlock),
  ...printers('__asprintf_chk', 'pi', toNewBlock),
};
