/** `<ctype.h>` in the "C" locale, with the tables that glibc's macros index. */
import type { Machine } from '../machine.ts';
import type { Register } from '../registers.ts';
import type { Definitions } from './entry.ts';
import { libraryObject } from './objects.ts';

/** In the order of their bits in glibc's table. */
const CLASSES = {
  upper: /[A-Z]/,
  lower: /[a-z]/,
  alpha: /[A-Za-z]/,
  digit: /\d/,
  xdigit: /[\dA-Fa-f]/,
  space: /[ \t-\r]/,
  print: /[ -~]/,
  graph: /[!-~]/,
  blank: /[ \t]/,
  cntrl: /[^ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  alnum: /[\dA-Za-z]/,
};

const belongs = (code: number, members: RegExp): boolean =>
  code >= 0 && code < 128 && members.test(String.fromCharCode(code));
/** A negative `char` stands for its byte, but -1 is `EOF`. */
const unchanged = (code: number): number => (code >= -128 && code < -1 ? code + 256 : code);
const toLower = (code: number): number => (belongs(code, CLASSES.upper) ? code + 32 : unchanged(code));
const toUpper = (code: number): number => (belongs(code, CLASSES.lower) ? code - 32 : unchanged(code));
const classBits = (code: number): number =>
  Object.values(CLASSES).reduce((bits, members, bit) => bits | (Number(belongs(code, members)) << bit), 0);

/** A pointer to a pointer into a table that is indexed from -128 to 255. */
function table(
  machine: Machine,
  name: string,
  width: number,
  write: (position: number, code: number) => void,
): Register {
  const HEADER = 16;
  return libraryObject(machine, name, HEADER + 384 * width, ({ address, position }) => {
    machine.memory.setPointer(position, address + HEADER + 128 * width);
    for (let index = 0; index < 384; index++) write(position + HEADER + index * width, index - 128);
  });
}

function caseTable(machine: Machine, name: string, change: (code: number) => number): Register {
  const little = machine.module.abi.byteOrder === 'little';
  return table(machine, name, 4, (position, code) => machine.memory.view.setInt32(position, change(code), little));
}

export const CTYPE: Definitions = {
  ...Object.fromEntries(
    Object.entries(CLASSES).map(([name, members], bit) => [
      `is${name}=i:i`,
      // glibc returns the bit of its table, as a load in the target's byte order finds it.
      ({ module }: Machine, code: number) =>
        Number(belongs(code, members)) << (module.abi.byteOrder === 'big' ? bit : bit ^ 8),
    ]),
  ),
  'isascii=i:i': (_, code: number) => Number(code >= 0 && code < 128),
  'toascii=i:i': (_, code: number) => code & 127,
  'tolower=i:i': (_, code: number) => toLower(code),
  'toupper=i:i': (_, code: number) => toUpper(code),
  // glibc keeps these words big-endian on every target.
  '__ctype_b_loc=p:': (machine) =>
    table(machine, 'the ctype table', 2, (position, code) => machine.memory.view.setUint16(position, classBits(code))),
  '__ctype_tolower_loc=p:': (machine) => caseTable(machine, 'the tolower table', toLower),
  '__ctype_toupper_loc=p:': (machine) => caseTable(machine, 'the toupper table', toUpper),
};
