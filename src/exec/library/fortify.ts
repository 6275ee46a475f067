/** Under `_FORTIFY_SOURCE`, a function that writes to memory also takes the size of its target, and aborts past it. */
import type { Machine } from '../machine.ts';
import { type Register, toSize } from '../registers.ts';
import { Exit } from '../stop.ts';

export function requireRoom({ process }: Machine, needed: number, room: Register): void {
  if (needed <= toSize(room)) return;
  process.write('stderr', '*** buffer overflow detected ***: terminated\n');
  throw new Exit(undefined, false);
}
