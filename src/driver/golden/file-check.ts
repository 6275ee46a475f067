/** The part of LLVM's FileCheck that golden cases can use. */
import { didYouMean, InputError, type Location } from '../../ir/errors.ts';

const KINDS = ['CHECK', 'CHECK-NEXT', 'CHECK-NOT', 'CHECK-LABEL', 'CHECK-COUNT-n'] as const;

export interface Directive {
  readonly kind: (typeof KINDS)[number];
  /** As written. */
  readonly text: string;
  readonly pattern: RegExp;
  readonly count: number;
  readonly location: Location;
}

const DIRECTIVE = /(?:\/\/+|\/\*+|^\s*\*)\s*(CHECK(?:[-_][\w-]*)?)\b(:?)(.*)/;

const POSIX_CLASSES: Readonly<Record<string, string>> = {
  alnum: 'A-Za-z0-9',
  alpha: 'A-Za-z',
  blank: ' \\t',
  digit: '0-9',
  lower: 'a-z',
  space: '\\s',
  upper: 'A-Z',
  xdigit: '0-9A-Fa-f',
};

/** Throws for a directive that is misspelt or not supported, which would otherwise check nothing. */
export function directivesIn(source: string, file: string): Directive[] {
  const directives: Directive[] = [];
  for (const [at, line] of source.split('\n').entries()) {
    const [comment, name, colon, rest] = DIRECTIVE.exec(line) ?? [];
    if (!comment) continue;
    const location = { file, line: at + 1, column: 0 };
    const fail = (reason: string): never => {
      throw new InputError(reason, location);
    };
    const count = /^CHECK-COUNT-([1-9]\d*)$/.exec(name)?.[1];
    const kind = count ? 'CHECK-COUNT-n' : KINDS.slice(0, -1).find((known) => known === name);
    if (!kind)
      return fail(`unknown directive '${name}'${didYouMean(name, KINDS) || `; there are ${KINDS.join(', ')}`}`);
    const text = (comment.startsWith('//') ? rest : rest.replace(/\*\/.*/, '')).trim();
    if (!colon) fail(`'${name}' must be followed by a colon`);
    if (text === '') fail(`'${name}' has no pattern`);
    if (kind === 'CHECK-NEXT' && directives.every((earlier) => earlier.kind === 'CHECK-NOT'))
      fail("'CHECK-NEXT' needs an earlier match to follow");
    directives.push({
      kind,
      text: `${name}: ${text}`,
      pattern: compile(text, fail),
      count: Number(count ?? 1),
      location,
    });
  }
  return directives;
}

/** Text stands for itself, blanks for any blanks, and `{{...}}` for a regular expression. */
function compile(text: string, fail: (reason: string) => never): RegExp {
  const parts = text.split(/\{\{(.*?\}*)\}\}/).map((part, at) => {
    if (at % 2 === 1) return `(?:${part.replace(/\[:(\w+):\]/g, (all, name) => POSIX_CLASSES[name] ?? all)})`;
    if (part.includes('{{')) fail("'{{' has no '}}'");
    if (/\[\[[#$@A-Za-z_].*\]\]/.test(part)) fail("FileCheck's [[variables]] are not supported; use {{regex}}");
    return part.replace(/[^\w\s]/g, '\\$&').replace(/\s+/g, ' ');
  });
  try {
    return new RegExp(parts.join(''), 'gm');
  } catch (error) {
    return fail((error as SyntaxError).message);
  }
}

interface Span {
  readonly start: number;
  readonly end: number;
}

/** What is wrong with the output, a message for each stretch between labels that fails. */
export function fileCheck(directives: readonly Directive[], output: string): InputError[] {
  const checker = new Checker(output.replace(/[ \t]+/g, ' '));
  let from: Span = { start: 0, end: 0 };
  let pending: Directive[] = [];
  for (const directive of directives) {
    if (directive.kind !== 'CHECK-LABEL') pending.push(directive);
    else {
      const label = checker.require(directive, from.end, checker.text.length);
      if (!label) return checker.failures;
      checker.checkStretch(pending, from.end, label.start);
      [from, pending] = [label, []];
    }
  }
  checker.checkStretch(pending, from.end, checker.text.length);
  return checker.failures;
}

class Checker {
  readonly failures: InputError[] = [];

  constructor(readonly text: string) {}

  checkStretch(directives: readonly Directive[], start: number, end: number): void {
    let at = start;
    let forbidden: Directive[] = [];
    for (const directive of directives) {
      if (directive.kind === 'CHECK-NOT') forbidden.push(directive);
      for (let seen = 0; directive.kind !== 'CHECK-NOT' && seen < directive.count; seen++) {
        const match = this.require(directive, at, end, seen);
        if (!match || !this.forbid(forbidden, at, match.start)) return;
        if (directive.kind === 'CHECK-NEXT' && this.lineAt(match.start) !== this.lineAt(at) + 1) {
          this.fail(directive, `is not on the line after the last match, but on ${this.quote(match.start)}`);
          return;
        }
        [at, forbidden] = [match.end, []];
      }
    }
    this.forbid(forbidden, at, end);
  }

  require(directive: Directive, start: number, end: number, seen = 0): Span | undefined {
    const match = this.find(directive, start, end);
    if (match) return match;
    const what = seen === 0 ? 'is not found' : `is found only ${seen} of ${directive.count} times`;
    this.fail(directive, start === 0 ? what : `${what} after ${this.quote(start)}`);
    return undefined;
  }

  private forbid(directives: readonly Directive[], start: number, end: number): boolean {
    return directives.every((directive) => {
      const match = this.find(directive, start, end);
      if (match) this.fail(directive, `is found on ${this.quote(match.start)}`);
      return !match;
    });
  }

  private find({ pattern }: Directive, start: number, end: number): Span | undefined {
    pattern.lastIndex = start;
    const match = pattern.exec(this.text.slice(0, end));
    return match ? { start: match.index, end: match.index + match[0].length } : undefined;
  }

  private lineAt(offset: number): number {
    return this.text.slice(0, offset).split('\n').length;
  }

  private quote(offset: number): string {
    const line = this.lineAt(offset);
    return `line ${line} of the output:\n    ${this.text.split('\n')[line - 1].trim()}`;
  }

  private fail({ text, location }: Directive, what: string): void {
    this.failures.push(new InputError(`'${text}' ${what}`, location));
  }
}
