import { errorAtOffset } from '../../errors.ts';

const INSTEAD = 'give optc the C file, or a dump from gcc -fdump-tree-ssa';

const KINDS: readonly (readonly [RegExp, string])[] = [
  [/\0/, `this looks like a binary file; ${INSTEAD}`],
  [
    /^(; ModuleID|source_filename =|target (triple|datalayout)|(define|declare) [^;\n]*@[\w."])/m,
    `this looks like LLVM IR; ${INSTEAD}`,
  ],
  [/^[ \t]*\((note|insn|jump_insn|call_insn|code_label)[ /:]/m, `this looks like an RTL dump; ${INSTEAD}`],
  [/^[ \t]*\((define_\w+|include) /m, "this looks like a machine description; 'optc machine' reads those"],
  [/^[ \t]*\.(file|text|globl|section)\b/m, `this looks like assembly; ${INSTEAD}`],
  [
    /^;; (enabled by -tree-original|Function \S+ \(null\))|goto <D\.\d+>;|^[ \t]*(try|finally)\s*$|^[ \t]*D\.\d+ = [^;\n]*;\s*(^[ \t]*(\/\/.*|goto <bb.*)\s*)?^[ \t]*(<bb.*\s*<L\d+>:\s*)?return D\.\d+;/m,
    'this looks like a dump from before SSA form; dump with -fdump-tree-ssa',
  ],
  [
    /^[ \t]*(for|while) ?\(|^[ \t]*do\s*\{/m,
    "this looks like C source; name the file '.c' and optc will import it through GCC",
  ],
];

/** Throws an error that says what the text is, if it is recognizably something other than a listing. */
export function refuseForeign(text: string, file: string): void {
  for (const [pattern, reason] of KINDS) {
    const match = pattern.exec(text);
    if (match) throw errorAtOffset(reason, file, text, match.index + match[0].length - match[0].trimStart().length);
  }
}
