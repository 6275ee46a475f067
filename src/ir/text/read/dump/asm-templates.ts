/** GCC prints the template of an `asm` raw, with its newlines and quotes. This makes it a string on one line. */
import { quote, utf8 } from '../../format-literals.ts';

const START = /^(.*?\b__asm__(?: __volatile__| __inline__| goto)*\()"/;
/** The template's closing quote, and the operands. */
const END = /"((?: : (?: :|"[^"]*" |\)).*)?\);)$/;

/** Rewrites the statement that starts at a line, if it is an `asm`. The lines that it took stay, empty. */
export function quoteTemplate(lines: string[], first: number, limit: number): void {
  const start = START.exec(lines[first]);
  if (!start || start[1].includes('"')) return;
  const rest = [lines[first].slice(start[0].length)];
  while (!END.test(rest[rest.length - 1]) && first + rest.length < limit) rest.push(lines[first + rest.length]);
  const end = END.exec(rest[rest.length - 1]);
  if (!end) return;
  const template = rest.join('\n').slice(0, -end[0].length);
  // An extended `asm` without operands is printed like a basic one, in which these would mean nothing to the assembler.
  const isExtended = end[1] === ');' && /%[%={|}]/.test(template);
  lines.fill('', first, first + rest.length);
  lines[first] = start[1] + quote(utf8(template)) + (isExtended ? ' : );' : end[1]);
}
