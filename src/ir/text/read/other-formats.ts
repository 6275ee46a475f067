import { errorAtOffset } from '../../errors.ts';

interface Kind {
  readonly name: string;
  readonly sign: RegExp;
  /** Shows that the text is not of this kind after all. */
  readonly unless?: RegExp;
  readonly advice?: string;
}

const CPLUSPLUS: Kind = {
  name: 'a dump of C++',
  sign: /^[ \t]*;; Function .*\(_Z\w/m,
  advice: 'optc reads the dumps of C',
};

const KINDS: readonly Kind[] = [
  { name: 'a binary file', sign: /\0/ },
  {
    name: 'LLVM IR',
    sign: /^[ \t]*(; ModuleID|source_filename =|target (triple|datalayout)|(define|declare) [^;\n]*@[\w."])/m,
  },
  { name: 'an RTL dump', sign: /^[ \t]*\((note|insn|jump_insn|call_insn|code_label)[ /:]/m },
  { name: 'a machine description', sign: /^[ \t]*\((define_\w+|include) /m, advice: "'optc machine' reads those" },
  { name: 'assembly', sign: /^[ \t]*\.(file|text|globl|section)\s/m },
  CPLUSPLUS,
  { name: 'a dump with -raw', sign: /^[ \t]*gimple_\w+ </m, advice: 'dump without it' },
  { name: 'a dump with -gimple', sign: /^\w.* __GIMPLE \(/m, advice: 'dump without it' },
  {
    name: 'a dump from before SSA form',
    sign: /^;; enabled by -tree-original|goto <D\.\d+>;|^[ \t]*(try|finally)$|^[ \t]*D\.\d+ = \w+;\s+(\/\/.*\s+)?(goto )?<bb/m,
    unless: /\d\(D\)|= PHI </,
  },
  {
    name: 'C source',
    sign: /^[ \t]*((for|while) ?\(|do *\{)/m,
    unless: /<bb \d/,
    advice: "name the file '.c' and optc will import it through GCC",
  },
];

export function isCPlusPlus(text: string): boolean {
  return text.includes('(_Z') && CPLUSPLUS.sign.test(text);
}

/** Throws an error that says what the text is, if it is recognizably something other than a listing. */
export function refuseOtherFormat(text: string, file: string): void {
  for (const { name, sign, unless, advice = 'give optc the C file, or a dump from gcc -fdump-tree-ssa' } of KINDS) {
    const match = sign.exec(text);
    if (!match || unless?.test(text)) continue;
    throw errorAtOffset(`this looks like ${name}; ${advice}`, file, text, match.index + match[0].search(/[^ \t]/));
  }
}
