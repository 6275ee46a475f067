/** Prepares the preprocessor's output for the reader of declarations. Every line stays where it is. */
import { InputError } from '../../../errors.ts';
import { quote, utf8 } from '../../format-literals.ts';
import { unquoteText } from '../literals.ts';

export interface SourceText {
  /** As the user named it. */
  readonly file: string;
  /** What `cc -E` printed. */
  readonly text: string;
  readonly isC23: boolean;
  /** `inline` means what it did in GNU C before C99. */
  readonly hasGnuInline: boolean;
}

const SYNONYMS = new Map(
  Object.entries({
    __alignof: '__alignof__',
    __asm: '__asm__',
    __complex: '__complex__',
    __const__: 'const',
    __signed: 'signed',
    __typeof_unqual: '__typeof_unqual__',
    __volatile: 'volatile',
  }),
);

/** Before C23 these are ordinary names. */
const C23_SYNONYMS = new Map(
  Object.entries({
    alignas: '_Alignas',
    alignof: '_Alignof',
    constexpr: 'static const',
    nullptr: '((void *) 0)',
    static_assert: '_Static_assert',
    thread_local: '_Thread_local',
    typeof_unqual: '__typeof_unqual__',
  }),
);

/** The first three only keep the others from matching inside them. */
const RESPELLED = new RegExp(
  [
    /^#.*/,
    /"(?:[^"\\\n]|\\.)*"/,
    /'(?:[^'\\\n]|\\.)*'/,
    /\b\d[\w.]*(?:'[\w.]+)+/,
    /\\U[\da-f]{8}/,
    /\[\[(?:[^\]"]|"(?:[^"\\\n]|\\.)*")*\]\]/,
    /^[ \t]*;(?=;)/,
    new RegExp(`\\b(?:${[...SYNONYMS.keys(), ...C23_SYNONYMS.keys()].join('|')})\\b`),
  ]
    .map(({ source }) => source)
    .join('|'),
  'gm',
);

const ESCAPE = /\\(?:x0*([\da-fA-F]{2})(?![\da-fA-F])|U([\da-fA-F]{8})|.)/g;
const LINE_MARKER = /^# (\d+) (".*")[ \d]*$/;
const EMBEDDED = /^ *#embed .*__base64__ ?\(([^)]*)\)/gm;

export class Preprocessed {
  readonly text: string;
  /** The attributes that pragmas give to symbols. */
  readonly pragmaAttributes: { symbol: string; attribute: string }[] = [];
  private lines: string[] | undefined;

  constructor(private readonly source: SourceText) {
    this.text = source.text.replace(EMBEDDED, embeddedBytes).replace(RESPELLED, (found) => this.respell(found));
  }

  /** Says where in the user's files an error in the text lies. */
  describe({ location, reason }: InputError): string {
    this.lines ??= this.source.text.split('\n');
    const line = (location?.line ?? 1) - 1;
    let marker = line - 1;
    while (marker >= 0 && !LINE_MARKER.test(this.lines[marker])) marker--;
    const [, first = 1, file] = LINE_MARKER.exec(this.lines[marker]) ?? [];
    return `${file ? unquoteText(file) : this.source.file}:${Number(first) + line - marker - 1}: ${reason}`;
  }

  private respell(found: string): string {
    const [first] = found;
    if (first === '"' || first === "'") return found.replace(ESCAPE, plainEscape);
    if (first === '#') return this.directive(found);
    if (first === '\\') return String.fromCodePoint(Number.parseInt(found.slice(2), 16));
    if (first === '[') return `__attribute__((${found.slice(2, -2).replace(/\w+ ?:: ?/g, '')}))`;
    if (/\d/.test(first)) return found.replaceAll("'", '');
    // The lexer would take `;;` for a comment of a dump.
    if (found.endsWith(';')) return `${found} `;
    return SYNONYMS.get(found) ?? (this.source.isC23 ? C23_SYNONYMS.get(found) : undefined) ?? found;
  }

  /** Only `#pragma pack` depends on where it stands. */
  private directive(line: string): string {
    const [, pragma, symbol, other] = /^#pragma +(\w+) *([\w$-]*)[ =]*([\w$]*)/.exec(line) ?? [];
    if (pragma === 'scalar_storage_order' && symbol !== 'default')
      throw new InputError(`${this.source.file} sets 'scalar_storage_order', which optc does not support`);
    if (pragma === 'weak') this.pragmaAttributes.push({ symbol, attribute: 'weak' });
    if (other && (pragma === 'weak' || pragma === 'redefine_extname'))
      this.pragmaAttributes.push({ symbol, attribute: `${pragma === 'weak' ? 'alias' : 'asm'}("${other}")` });
    return pragma === 'pack' ? line : '';
  }
}

/** In a dump, `\x` takes two digits and `\U` does not occur. */
function plainEscape(whole: string, byte: string | undefined, character: string | undefined): string {
  if (byte) return `\\x${byte}`;
  const code = Number.parseInt(character ?? '', 16);
  return code <= 0x10ffff ? quote(utf8(String.fromCodePoint(code))).slice(1, -1) : whole;
}

/** GCC's preprocessor passes the middle of a long `#embed` on in base 64. */
function embeddedBytes(directive: string, encoded: string): string {
  const bytes = Array.from(atob(encoded.replace(/["\\\s]/g, '')), (byte) => byte.charCodeAt(0));
  return bytes.join() + directive.replace(/[^\n]/g, '');
}
