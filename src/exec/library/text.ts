/** C strings in the interpreter's memory, as JavaScript strings with one character for each byte. */
import type { Memory } from '../memory.ts';
import type { Register } from '../registers.ts';
import { WIDE } from '../wide.ts';

const CHUNK = 4096;

/** The offset of the first `byte` among at most `limit`, or else `limit`. It reads no further than that byte. */
export function scan(memory: Memory, address: Register, byte: number, limit: number): number {
  let at = 0;
  while (at < limit && memory.bytes[memory.read(WIDE.add(address, at), 1)] !== byte) at++;
  return at;
}

export function stringLength(memory: Memory, address: Register, limit = Infinity): number {
  return scan(memory, address, 0, limit);
}

export function readText(memory: Memory, address: Register, size: number): string {
  if (size === 0) return '';
  const start = memory.read(address, size);
  let text = '';
  for (let at = 0; at < size; at += CHUNK)
    text += String.fromCharCode(...memory.bytes.subarray(start + at, start + Math.min(size, at + CHUNK)));
  return text;
}

export function readString(memory: Memory, address: Register, limit = Infinity): string {
  return readText(memory, address, stringLength(memory, address, limit));
}

/** Writes `text` and a terminating zero. */
export function writeString(memory: Memory, address: Register, text: string): void {
  const start = memory.write(address, text.length + 1);
  for (let at = 0; at < text.length; at++) memory.bytes[start + at] = text.charCodeAt(at);
  memory.bytes[start + text.length] = 0;
}

export function bytesOfText(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
