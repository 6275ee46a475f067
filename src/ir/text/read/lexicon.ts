import type { Literal, Word } from './syntax.ts';

/** One spelling of a name or number. What the reader learns about a spelling it keeps here, and never works out again. */
export class Lexeme {
  /** What stands for it in the function being read. */
  word: Word | undefined = undefined;
  literal: Literal | undefined = undefined;
  readonly base: string;
  readonly version: number;

  constructor(
    readonly text: string,
    readonly hash: number,
  ) {
    const suffix = /_(0|[1-9]\d{0,8})$/.exec(text);
    this.base = suffix ? text.slice(0, suffix.index) : text;
    this.version = suffix ? Number(suffix[1]) : -1;
  }
}

const NINE = '9'.charCodeAt(0);

export function extendHash(hash: number, character: number): number {
  return Math.imul(hash ^ character, 0x2c1b3c6d) >> 1;
}

/** The engine keeps one copy of each property key, and compares two such strings by address. */
function asPropertyKey(text: string): string {
  const holder = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0];
}

/** Finds the lexeme for a stretch of text without making a string of it: a hash table with open addressing. */
export class Lexicon {
  private slots = new Array<Lexeme | undefined>(256).fill(undefined);
  private count = 0;

  /** `hash` is that of the characters, folded with `extendHash` from 0. */
  find(source: string, start: number, end: number, hash: number): Lexeme {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = (hash >> 8) & mask;
    for (let known = slots[slot]; known; known = slots[slot]) {
      if (known.hash === hash && isSpelled(known.text, source, start, end)) return known;
      slot = (slot + 1) & mask;
    }
    const text = source.slice(start, end);
    const isNumber = source.charCodeAt(start) <= NINE && text[0] !== '$';
    const lexeme = new Lexeme(isNumber ? text : asPropertyKey(text), hash);
    slots[slot] = lexeme;
    if (++this.count * 2 > slots.length) this.grow();
    return lexeme;
  }

  of(text: string): Lexeme {
    let hash = 0;
    for (let at = 0; at < text.length; at++) hash = extendHash(hash, text.charCodeAt(at));
    return this.find(text, 0, text.length, hash);
  }

  private grow(): void {
    const slots = new Array<Lexeme | undefined>(this.slots.length * 4).fill(undefined);
    for (const lexeme of this.slots) {
      if (!lexeme) continue;
      let slot = (lexeme.hash >> 8) & (slots.length - 1);
      while (slots[slot]) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = lexeme;
    }
    this.slots = slots;
  }
}

function isSpelled(text: string, source: string, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) !== source.charCodeAt(start + at)) return false;
  return true;
}
