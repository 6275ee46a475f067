/** The syntax of GCC's machine descriptions: lists, vectors, strings, names and blocks of C. */
import { errorAtOffset, type InputError } from '../../ir/errors.ts';
import { LIMITS } from '../../ir/limits.ts';

export interface SourceFile {
  readonly name: string;
  readonly text: string;
}

export interface Place {
  readonly file: SourceFile;
  readonly offset: number;
}

/** A piece of a file's text. Its characters lie at consecutive offsets, so errors can point inside it. */
export interface Text extends Place {
  readonly text: string;
}

export type Form = Atom | Group;

export interface Atom extends Text {
  readonly kind: 'name' | 'string' | 'code';
}

export interface Group extends Place {
  readonly kind: 'list' | 'vector';
  readonly items: readonly Form[];
}

export function errorAt({ file, offset }: Place, reason: string): InputError {
  return errorAtOffset(reason, file.name, file.text, offset);
}

/** `define_attr` in `(define_attr ...)`; empty for anything that is not a list starting with a name. */
export function headOf(form: Form): string {
  const head = form.kind === 'list' ? form.items[0] : undefined;
  return head?.kind === 'name' ? head.text : '';
}

/** The operand at a position of a list, where the head is at 0. */
export function operandOf(form: Group, position: number, what: string): Form {
  const operand = form.items[position];
  if (!operand) throw errorAt(form, `${headOf(form)} lacks ${what}`);
  return operand;
}

/** GCC also takes a string in parentheses. */
export function stringOf(form: Group, position: number, what: string): Text {
  const operand = operandOf(form, position, what);
  const inner = operand.kind === 'list' && operand.items.length === 1 ? operand.items[0] : operand;
  if (inner.kind !== 'string' && inner.kind !== 'code') throw errorAt(operand, `expected ${what} in double quotes`);
  return inner;
}

/** The trimmed pieces between commas, or between blanks. None may be empty. */
export function split({ file, offset, text }: Text, separator: ',' | ' '): Text[] {
  if (separator === ' ') {
    return [...text.matchAll(/\S+/g)].map((word) => ({ file, offset: offset + word.index, text: word[0] }));
  }
  let start = offset;
  return text.split(',').map((piece) => {
    const trimmed = { file, offset: start + piece.length - piece.trimStart().length, text: piece.trim() };
    if (trimmed.text === '') throw errorAt(trimmed, 'expected a name');
    start += piece.length + 1;
    return trimmed;
  });
}

/** The lists at the top level of a file. */
export function readForms(file: SourceFile): Group[] {
  const reader = new FormReader(file);
  const forms: Group[] = [];
  while (reader.skipBlanks()) {
    const form = reader.read(0);
    if (form.kind !== 'list')
      throw errorAt(form, "expected '(': a machine description is a series of (define_...) forms");
    forms.push(form);
  }
  return forms;
}

class FormReader {
  private offset = 0;
  private readonly blank = /\s+|;.*/y;
  private readonly name = /[^\s()[\]{";]+/y;

  constructor(private readonly file: SourceFile) {}

  /** Returns whether any text is left. */
  skipBlanks(): boolean {
    const { text } = this.file;
    for (;;) {
      if (text.startsWith('/*', this.offset)) this.skipComment();
      else if (!this.skip(this.blank)) return this.offset < text.length;
    }
  }

  read(depth: number): Form {
    const { file, offset } = this;
    const first = file.text[offset];
    if (first === '(' || first === '[') return this.readGroup(first === '(' ? 'list' : 'vector', depth);
    if (first === '"') {
      if (!this.skipQuoted(true)) throw this.error(offset, 'this string never ends');
      const text = file.text.slice(offset + 1, this.offset - 1).replace(/\\(?=\r?\n)/g, ' ');
      return { kind: 'string', file, offset: offset + 1, text };
    }
    if (first === '{') this.skipCode();
    else if (!this.skip(this.name)) throw this.error(offset, `unexpected '${first}'`);
    return { kind: first === '{' ? 'code' : 'name', file, offset, text: file.text.slice(offset, this.offset) };
  }

  private readGroup(kind: Group['kind'], depth: number): Group {
    const { file, offset } = this;
    if (depth >= LIMITS.nesting) throw this.error(offset, `forms nest deeper than the limit of ${LIMITS.nesting}`);
    const closer = kind === 'list' ? ')' : ']';
    const items: Form[] = [];
    this.offset++;
    for (;;) {
      if (!this.skipBlanks()) throw this.error(offset, `this '${file.text[offset]}' is never closed`);
      if (file.text[this.offset] === closer) break;
      items.push(this.read(depth + 1));
    }
    this.offset++;
    return { kind, file, offset, items };
  }

  private skipCode(): void {
    const { text } = this.file;
    const start = this.offset;
    let depth = 0;
    do {
      const character = text[this.offset];
      if (character === undefined) throw this.error(start, "this '{' is never closed");
      if (text.startsWith('/*', this.offset)) this.skipComment();
      else if (text.startsWith('//', this.offset)) this.skipLine();
      else if (character === '"' || character === "'") this.skipQuoted(false);
      else {
        if (character === '{') depth++;
        if (character === '}') depth--;
        this.offset += character === '\\' ? 2 : 1;
      }
    } while (depth > 0);
  }

  /** Moves past the closing quote and returns true, or stops where the text (or in C, the line) ends. */
  private skipQuoted(spansLines: boolean): boolean {
    const { text } = this.file;
    const quote = text[this.offset++];
    while (this.offset < text.length && (spansLines || text[this.offset] !== '\n')) {
      const character = text[this.offset];
      this.offset += character === '\\' ? 2 : 1;
      if (character === quote) return true;
    }
    return false;
  }

  private skipComment(): void {
    const end = this.file.text.indexOf('*/', this.offset + 2);
    if (end < 0) throw this.error(this.offset, 'this comment never ends');
    this.offset = end + 2;
  }

  private skipLine(): void {
    const end = this.file.text.indexOf('\n', this.offset);
    this.offset = end < 0 ? this.file.text.length : end;
  }

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.offset;
    const found = pattern.test(this.file.text);
    if (found) this.offset = pattern.lastIndex;
    return found;
  }

  private error(offset: number, reason: string): InputError {
    return errorAt({ file: this.file, offset }, reason);
  }
}
