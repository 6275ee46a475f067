import type { Machine } from '../machine.ts';
import type { Memory } from '../memory.ts';
import { type Datum, type Register, toSize } from '../registers.ts';
import { Stop } from '../stop.ts';
import { WIDE } from '../wide.ts';
import type { Definitions } from './entry.ts';
import { errorMessage } from './errors.ts';
import { requireRoom } from './fortify.ts';
import { libraryObject } from './objects.ts';
import { allocate } from './stdlib.ts';
import { readString, scan, stringLength, writeString } from './text.ts';

function move(memory: Memory, target: Register, source: Register, size: number): Register {
  if (size === 0) return target;
  const from = memory.read(source, size, true);
  memory.move(memory.write(target, size, true), from, size);
  return target;
}

/** GCC itself calls `memcpy` with equal pointers, so only a partial overlap is undefined. */
function copy(memory: Memory, target: Register, source: Register, size: number): Register {
  move(memory, target, source, size);
  if (target !== source && Math.abs(Number(target) - Number(source)) < size)
    throw new Stop('undefined', 'the source and the target overlap');
  return target;
}

function fill(memory: Memory, target: Register, byte: number, size: number): Register {
  if (size > 0) memory.fill(memory.write(target, size), size, byte);
  return target;
}

function compareBytes({ memory }: Machine, a: Register, b: Register, count: Register): number {
  const size = toSize(count);
  if (size === 0) return 0;
  const left = memory.read(a, size);
  const right = memory.read(b, size);
  const { bytes } = memory;
  for (let at = 0; at < size; at++)
    if (bytes[left + at] !== bytes[right + at]) return bytes[left + at] - bytes[right + at];
  return 0;
}

function compareStrings(memory: Memory, a: Register, b: Register, limit: number, foldCase = false): number {
  const byteAt = (address: Register, at: number): number => {
    const byte = memory.bytes[memory.read(WIDE.add(address, at), 1)];
    return foldCase && byte >= 65 && byte <= 90 ? byte + 32 : byte;
  };
  for (let at = 0; at < limit; at++) {
    const left = byteAt(a, at);
    const difference = left - byteAt(b, at);
    if (difference !== 0 || left === 0) return difference;
  }
  return 0;
}

/** Copies at most `limit` bytes and pads with zeros. Returns the end of what it copied. */
function copyPadded(memory: Memory, target: Register, source: Register, limit: number): Register {
  const length = stringLength(memory, source, limit);
  copy(memory, target, source, length);
  return fill(memory, WIDE.add(target, length), 0, limit - length);
}

function append(memory: Memory, target: Register, source: Register, limit: number): Register {
  const [end, length] = [WIDE.add(target, stringLength(memory, target)), stringLength(memory, source, limit)];
  copy(memory, end, source, length);
  fill(memory, WIDE.add(end, length), 0, 1);
  return target;
}

/** The length of the start of a string whose bytes are all in `set`, or all not. */
function span(memory: Memory, string: Register, set: Register, inside: boolean): number {
  const text = readString(memory, string);
  const members = readString(memory, set);
  let length = 0;
  while (length < text.length && members.includes(text[length]) === inside) length++;
  return length;
}

function duplicate(machine: Machine, source: Register, limit: number): Register {
  const text = readString(machine.memory, source, limit);
  const target = allocate(machine, text.length + 1);
  writeString(machine.memory, target, text);
  return target;
}

const pointerAt = (start: Register, index: number): Register => (index < 0 ? 0 : WIDE.add(start, index));
const character = (code: number): string => String.fromCharCode(code & 255);

/** Without a string, it goes on where `saved` points. */
function nextToken(memory: Memory, string: Register, separators: Register, saved: Register): Register {
  const rest = string || memory.getPointer(memory.read(saved, memory.pointerSize));
  const start = WIDE.add(rest, span(memory, rest, separators, true));
  const length = span(memory, start, separators, false);
  const isLast = stringLength(memory, start, length + 1) === length;
  if (!isLast) fill(memory, WIDE.add(start, length), 0, 1);
  memory.setPointer(memory.write(saved, memory.pointerSize), WIDE.add(start, length + Number(!isLast)));
  return length === 0 ? 0 : start;
}

const PLAIN: Definitions = {
  'memcpy=p:pkz': ({ memory }, to: Register, from: Register, size: Register) => copy(memory, to, from, toSize(size)),
  'mempcpy=p:pkz': ({ memory }, to: Register, from: Register, size: Register) =>
    WIDE.add(copy(memory, to, from, toSize(size)), size),
  'memmove=p:pkz': ({ memory }, to: Register, from: Register, size: Register) => move(memory, to, from, toSize(size)),
  'bcopy=v:kpz': ({ memory }, from: Register, to: Register, size: Register) => move(memory, to, from, toSize(size)),
  'memset=p:piz': ({ memory }, to: Register, byte: number, size: Register) => fill(memory, to, byte, toSize(size)),
  'bzero,explicit_bzero=v:pz': ({ memory }, to: Register, size: Register) => fill(memory, to, 0, toSize(size)),
  'memccpy=p:pkiz': ({ memory }, to: Register, from: Register, byte: number, size: Register) => {
    const index = scan(memory, from, byte & 255, toSize(size));
    copy(memory, to, from, Math.min(index + 1, toSize(size)));
    return index < toSize(size) ? pointerAt(to, index + 1) : 0;
  },
  'memcmp,memcmp_eq,bcmp=i:kkz': compareBytes,
  'memchr=p:kiz': ({ memory }, start: Register, byte: number, size: Register) => {
    const index = scan(memory, start, byte & 255, toSize(size));
    return index < toSize(size) ? pointerAt(start, index) : 0;
  },

  'strlen=z:s': ({ memory }, string: Register) => stringLength(memory, string),
  'strnlen=z:sz': ({ memory }, string: Register, limit: Register) => stringLength(memory, string, toSize(limit)),
  'strcmp,strcoll=i:ss': ({ memory }, a: Register, b: Register) => compareStrings(memory, a, b, Infinity),
  'strncmp,strcmp_eq,strncmp_eq=i:ssz': ({ memory }, a: Register, b: Register, limit: Register) =>
    compareStrings(memory, a, b, toSize(limit)),
  'strcasecmp=i:ss': ({ memory }, a: Register, b: Register) => compareStrings(memory, a, b, Infinity, true),
  'strncasecmp=i:ssz': ({ memory }, a: Register, b: Register, limit: Register) =>
    compareStrings(memory, a, b, toSize(limit), true),

  'strcpy=c:cs': ({ memory }, to: Register, from: Register) => copy(memory, to, from, stringLength(memory, from) + 1),
  'stpcpy=c:cs': ({ memory }, to: Register, from: Register) => {
    const length = stringLength(memory, from);
    return WIDE.add(copy(memory, to, from, length + 1), length);
  },
  'strncpy=c:csz': ({ memory }, to: Register, from: Register, limit: Register) => {
    copyPadded(memory, to, from, toSize(limit));
    return to;
  },
  'stpncpy=c:csz': ({ memory }, to: Register, from: Register, limit: Register) =>
    copyPadded(memory, to, from, toSize(limit)),
  'strcat=c:cs': ({ memory }, to: Register, from: Register) => append(memory, to, from, Infinity),
  'strncat=c:csz': ({ memory }, to: Register, from: Register, limit: Register) =>
    append(memory, to, from, toSize(limit)),
  'strxfrm=z:csz': ({ memory }, to: Register, from: Register, limit: Register) => {
    const length = stringLength(memory, from);
    copy(memory, to, from, Math.min(length + 1, toSize(limit)));
    return length;
  },
  'strdup=c:s': (machine, from: Register) => duplicate(machine, from, Infinity),
  'strndup=c:sz': (machine, from: Register, limit: Register) => duplicate(machine, from, toSize(limit)),

  'strchr,index=c:si': ({ memory }, string: Register, code: number) =>
    pointerAt(string, `${readString(memory, string)}\0`.indexOf(character(code))),
  'strrchr,rindex=c:si': ({ memory }, string: Register, code: number) =>
    pointerAt(string, `${readString(memory, string)}\0`.lastIndexOf(character(code))),
  'strstr=c:ss': ({ memory }, string: Register, part: Register) =>
    pointerAt(string, readString(memory, string).indexOf(readString(memory, part))),
  'strspn=z:ss': ({ memory }, string: Register, set: Register) => span(memory, string, set, true),
  'strcspn=z:ss': ({ memory }, string: Register, set: Register) => span(memory, string, set, false),
  'strpbrk=c:ss': ({ memory }, string: Register, set: Register) => {
    const index = span(memory, string, set, false);
    return index < stringLength(memory, string) ? pointerAt(string, index) : 0;
  },
  'strtok=c:cs': (machine, string: Register, separators: Register) =>
    nextToken(machine.memory, string, separators, libraryObject(machine, 'the state of strtok', 8)),
  'strtok_r=c:csp': ({ memory }, string: Register, separators: Register, saved: Register) =>
    nextToken(memory, string, separators, saved),
  'strerror=c:i': ({ statics }, error: number) => statics.string(errorMessage(error)).address,
};

type Need = (memory: Memory, ...args: Register[]) => number;

const needsCount: Need = (_, ...args) => toSize(args[args.length - 1]);
const needsSource: Need = (memory, _, from) => stringLength(memory, from) + 1;
const needsBoth: Need = (memory, to, from, limit = -1) =>
  stringLength(memory, to) + stringLength(memory, from, toSize(limit)) + 1;

/** How many bytes of its target each function that has a fortified form needs. */
const NEEDS: Record<string, Need> = {
  memcpy: needsCount,
  mempcpy: needsCount,
  memmove: needsCount,
  memset: needsCount,
  explicit_bzero: needsCount,
  strncpy: needsCount,
  stpncpy: needsCount,
  strcpy: needsSource,
  stpcpy: needsSource,
  strcat: needsBoth,
  strncat: needsBoth,
};

const FORTIFIED = Object.entries(PLAIN).flatMap(([key, run]) => {
  const [names, prototype] = key.split('=');
  const name = names.split(',').find((each) => Object.hasOwn(NEEDS, each));
  if (!name) return [];
  const checked = (machine: Machine, ...given: Register[]): Datum => {
    const args = given.slice(0, prototype.length - 2);
    requireRoom(machine, NEEDS[name](machine.memory, ...args), given[args.length]);
    return run(machine, ...(args as never[]));
  };
  return [[`__${name}_chk=${prototype}z`, checked]];
});

export const STRINGS: Definitions = { ...PLAIN, ...Object.fromEntries(FORTIFIED) };
