import { InputError, type Location } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { extendHash, Lexicon } from './lexicon.ts';

export type TokenKind = 'name' | 'number' | 'string' | 'character' | 'punctuation' | 'end';

/** A place to come back to. */
export interface Mark {
  readonly offset: number;
  readonly line: number;
  readonly lineStart: number;
}

const code = (character: string): number => character.charCodeAt(0);
const NEWLINE = code('\n');
const SPACE = code(' ');
const DOT = code('.');
const PLUS = code('+');
const MINUS = code('-');
const SLASH = code('/');
const SEMICOLON = code(';');
const QUOTE = code('"');
const APOSTROPHE = code("'");
const BACKSLASH = code('\\');
const NO_BREAK_SPACE = 0xa0;
const BYTE_ORDER_MARK = 0xfeff;

const isDigit = (at: number): boolean => at >= 48 && at <= 57;
const isLetter = (at: number): boolean =>
  (at >= 97 && at <= 122) || at === 95 || (at >= 65 && at <= 90) || at === 36 || at > NO_BREAK_SPACE;

/** For each ASCII character, 1 if it is a letter or a digit. One look here is cheaper than those tests. */
const IS_ALPHANUMERIC = Uint8Array.from({ length: 128 }, (_, at) => Number(isLetter(at) || isDigit(at)));

/** By first character, the longest first. */
const PUNCTUATION: (string[] | undefined)[] = new Array(128).fill(undefined);
for (const token of ['...', '->', '<<', '>>', '<=', '>=', '==', '!=', '&&', '||', ...'()[]{}<>=+-*/%&|^~!?:;,.#']) {
  PUNCTUATION[code(token)] = [...(PUNCTUATION[code(token)] ?? []), token];
}

/** What GCC appends to the name of a function that it has cloned. */
const CLONE_SUFFIX =
  /\.(?:(?:part|isra|constprop|cold|lto_priv|_assume|_omp_fn|simdclone)\.\d|localalias\b|(?:isra|constprop)(?:\.\w+){0,8} \()/y;
const BRACE_OR_HIDING_PLACE = /[{}"'/]/g;

/** Reads tokens one at a time, with no list of them: the current one is in `kind`, `token` and `start`. */
export class Lexer {
  kind: TokenKind = 'end';
  /** As written. A literal has only a stand-in here: see `lexeme` and `quoted`. */
  token = '';
  readonly lexicon = new Lexicon();
  /** Of a name or number. */
  lexeme = this.lexicon.of('_');
  start = 0;
  end = 0;
  /** A `;; Function` line has been passed since this was last cleared. */
  sawFunctionBanner = false;
  private line = 1;
  private lineStart = 0;
  private depth = 0;

  constructor(
    readonly text: string,
    readonly file: string,
  ) {}

  /** Moves to the next token, and returns the one it leaves. */
  next(): string {
    const { text, token } = this;
    const start = this.skipBlanks(this.end);
    this.start = start;
    if (start >= text.length) {
      this.take('end', '', start);
      return token;
    }
    const first = text.charCodeAt(start);
    if (isLetter(first)) this.takeName(start);
    else if (isDigit(first) || (first === DOT && isDigit(text.charCodeAt(start + 1)))) this.takeNumber(start);
    else if (first === QUOTE) this.take('string', '"', this.endOfQuoted(start));
    else if (first === APOSTROPHE) this.take('character', "'", this.endOfQuoted(start));
    else this.takePunctuation(first);
    return token;
  }

  /** Takes a string or character, with its quotes. */
  quoted(): string {
    const text = this.text.slice(this.start, this.end);
    this.next();
    return text;
  }

  is(token: string): boolean {
    return this.token === token;
  }

  isKind(kind: TokenKind): boolean {
    return this.kind === kind;
  }

  accept(token: string): boolean {
    if (this.token !== token) return false;
    this.next();
    return true;
  }

  expect(token: string): void {
    if (!this.accept(token)) this.expected(`'${token}'`);
  }

  /** Takes one angle bracket, even where it runs into the next token. */
  expectAngle(bracket: '<' | '>'): void {
    if (this.token[0] !== bracket) this.expected(`'${bracket}'`);
    this.skipTo(this.start + 1);
  }

  expectName(what: string): string {
    return this.kind === 'name' ? this.next() : this.expected(what);
  }

  /** Whether `characters` come right after the current token, with no blank between. */
  followedBy(characters: string): boolean {
    return this.text.charCodeAt(this.end) === characters.charCodeAt(0) && this.text.startsWith(characters, this.end);
  }

  /** The first character of the next token. */
  peek(): string {
    let at = this.end;
    while (this.text.charCodeAt(at) <= SPACE) at++;
    return this.text.charAt(at);
  }

  /** Matches a sticky pattern at the current token, and moves past it if it matches. It must stay on one line. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.start;
    const match = pattern.exec(this.text);
    if (match) this.skipTo(pattern.lastIndex);
    return match;
  }

  lookingAt(pattern: RegExp): boolean {
    pattern.lastIndex = this.start;
    return pattern.test(this.text);
  }

  /** Carries on from a later offset on the same line. */
  skipTo(offset: number): void {
    this.end = offset;
    this.next();
  }

  endOfLine(offset = this.start): number {
    const end = this.text.indexOf('\n', offset);
    return end < 0 ? this.text.length : end;
  }

  skipLine(): void {
    this.skipTo(this.endOfLine());
  }

  /** Carries on from any later offset. */
  skipLinesTo(offset: number): void {
    this.countLines(this.start, offset);
    this.skipTo(offset);
  }

  /** The offset just past the brace that closes the current one. */
  endOfBraces(): number {
    const { text } = this;
    let depth = 0;
    BRACE_OR_HIDING_PLACE.lastIndex = this.start;
    while (BRACE_OR_HIDING_PLACE.test(text)) {
      const at = BRACE_OR_HIDING_PLACE.lastIndex - 1;
      if (text[at] === '{') depth++;
      else if (text[at] === '}' && --depth === 0) return at + 1;
      else if (text[at] === '/') BRACE_OR_HIDING_PLACE.lastIndex = Math.max(this.endOfComment(at), at + 1);
      else if (text[at] !== '}') BRACE_OR_HIDING_PLACE.lastIndex = this.closingQuote(at) ?? at + 1;
    }
    return this.fail("this '{' is never closed");
  }

  mark(): Mark {
    return { offset: this.start, line: this.line, lineStart: this.lineStart };
  }

  reset({ offset, line, lineStart }: Mark): void {
    this.line = line;
    this.lineStart = lineStart;
    this.skipTo(offset);
  }

  location(): Location {
    return { file: this.file, line: this.line, column: this.start - this.lineStart + 1, inSource: false };
  }

  /** Counts one more level of nesting, and returns the depth to hand to `leave`. */
  enter(): number {
    if (this.depth >= LIMITS.nesting) this.fail(`this is nested past the limit of ${LIMITS.nesting} levels`);
    return this.depth++;
  }

  leave(depth: number): void {
    this.depth = depth;
  }

  fail(reason: string, offset = this.start): never {
    throw this.errorAt(reason, offset);
  }

  errorAt(reason: string, offset: number): InputError {
    const location = this.locationOf(offset);
    return new InputError(reason, location, this.text.slice(offset - location.column + 1, this.endOfLine(offset)));
  }

  /** Counts lines from the current one, since a large file may have thousands of errors. */
  locationOf(offset: number): Location {
    const { text, file } = this;
    const lineStart = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
    const to = Math.max(lineStart, this.lineStart);
    let lines = 0;
    for (let at = Math.min(lineStart, this.lineStart); at < to; at = this.endOfLine(at) + 1) lines++;
    return { file, line: this.line + (lineStart < this.lineStart ? -lines : lines), column: offset - lineStart + 1 };
  }

  expected(what: string): never {
    const found =
      this.kind === 'end'
        ? 'the end of the file'
        : `'${this.text.slice(this.start, Math.min(this.end, this.start + 40))}'`;
    return this.fail(`expected ${what}, found ${found}`);
  }

  private take(kind: TokenKind, token: string, end: number): void {
    this.kind = kind;
    this.token = token;
    this.end = end;
  }

  private takeLexeme(kind: TokenKind, end: number, hash: number): void {
    this.lexeme = this.lexicon.find(this.text, this.start, end, hash);
    this.take(kind, kind === 'name' ? this.lexeme.text : '0', end);
  }

  private takePunctuation(first: number): void {
    const choices = first < PUNCTUATION.length ? PUNCTUATION[first] : undefined;
    if (!choices) this.fail(`unexpected character ${JSON.stringify(this.text[this.start])}`);
    const second = this.text.charCodeAt(this.start + 1);
    let token = choices[choices.length - 1];
    for (let at = 0; at < choices.length - 1; at++) {
      if (choices[at].charCodeAt(1) === second && this.text.startsWith(choices[at], this.start)) token = choices[at];
    }
    this.take('punctuation', token, this.start + token.length);
  }

  private skipBlanks(from: number): number {
    const { text } = this;
    let at = from;
    while (at < text.length) {
      const character = text.charCodeAt(at);
      if (character > SEMICOLON && character < NO_BREAK_SPACE) break;
      if (character === NEWLINE) {
        this.line++;
        this.lineStart = ++at;
      } else if (character === SPACE || (character >= 9 && character <= 13)) at++;
      else if (character === SLASH && this.endOfComment(at) > at) {
        const end = this.endOfComment(at);
        this.countLines(at, end);
        at = end;
      } else if (character === SEMICOLON && this.startsDumpComment(at, from)) {
        this.sawFunctionBanner ||= text.startsWith(';; Function ', at);
        at = this.endOfLine(at);
      } else if (character === NO_BREAK_SPACE || character === BYTE_ORDER_MARK) at++;
      else break;
    }
    return at;
  }

  private startsDumpComment(at: number, previousTokenEnd: number): boolean {
    return previousTokenEnd <= this.lineStart && this.text.startsWith(';;', at);
  }

  /** `at` itself when no comment starts there. */
  private endOfComment(at: number): number {
    if (this.text[at + 1] === '/') return this.endOfLine(at);
    if (this.text[at + 1] !== '*') return at;
    const close = this.text.indexOf('*/', at + 2);
    return close < 0 ? this.fail('this comment is never closed', at) : close + 2;
  }

  private countLines(from: number, to: number): void {
    const part = this.text.slice(from, to);
    for (let at = part.indexOf('\n'); at >= 0; at = part.indexOf('\n', at + 1)) {
      this.line++;
      this.lineStart = from + at + 1;
    }
  }

  /** A name runs on through a dot and digits, as in `ivtmp.8_14`, and through `.part.0`. */
  private takeName(start: number): void {
    const { text } = this;
    let at = start;
    let hash = 0;
    for (; at < text.length; at++) {
      const character = text.charCodeAt(at);
      const isPlain = character < 128 ? IS_ALPHANUMERIC[character] === 1 : character > NO_BREAK_SPACE;
      if (!isPlain && !(character === DOT && this.continuesName(at))) break;
      hash = extendHash(hash, character);
    }
    this.takeLexeme('name', at, hash);
  }

  private continuesName(dot: number): boolean {
    CLONE_SUFFIX.lastIndex = dot;
    return isDigit(this.text.charCodeAt(dot + 1)) || CLONE_SUFFIX.test(this.text);
  }

  private takeNumber(start: number): void {
    const { text } = this;
    let at = start;
    let hash = 0;
    for (; at < text.length; at++) {
      const character = text.charCodeAt(at);
      if (!isDigit(character) && !isLetter(character) && !this.continuesNumber(character, at)) break;
      hash = extendHash(hash, character);
    }
    this.takeLexeme('number', at, hash);
  }

  private continuesNumber(character: number, at: number): boolean {
    const { text, start } = this;
    if (character === DOT) return text[at + 1] !== '.';
    if (character !== PLUS && character !== MINUS) return false;
    return (/^0x/i.test(text.slice(start, start + 2)) ? 'pP' : 'eE').includes(text[at - 1]);
  }

  private endOfQuoted(start: number): number {
    return this.closingQuote(start) ?? this.fail('this quote is never closed', start);
  }

  private closingQuote(start: number): number | undefined {
    const { text } = this;
    const quote = text.charCodeAt(start);
    for (let at = start + 1; at < text.length && text.charCodeAt(at) !== NEWLINE; at++) {
      if (text.charCodeAt(at) === quote) return at + 1;
      if (text.charCodeAt(at) === BACKSLASH && text.charCodeAt(at + 1) !== NEWLINE) at++;
    }
    return undefined;
  }
}
