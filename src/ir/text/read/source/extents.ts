/** Finds where a piece of C ends without understanding it, to skip what is not needed or cannot be read. */

const BRACKET_OR_SEPARATOR = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|[[\](){};,=]/g;
const BEFORE_MEMBERS = /\b(?:struct|union|enum)\s*(?:__attribute__\s*\([^;{}]*\)\s*)*$/;

/** The offset of the first of `separators` outside all brackets, or of a closing bracket that has no opening one. */
export function findOutsideBrackets(text: string, start: number, separators: string): number {
  let depth = 0;
  BRACKET_OR_SEPARATOR.lastIndex = start;
  for (let match = BRACKET_OR_SEPARATOR.exec(text); match; match = BRACKET_OR_SEPARATOR.exec(text)) {
    const [[first]] = match;
    if (depth === 0 && separators.includes(first)) return match.index;
    if ('([{'.includes(first)) depth++;
    else if (')]}'.includes(first) && --depth < 0) return match.index;
  }
  return text.length;
}

export interface Extent {
  /** Where a function's body or the semicolon starts. */
  readonly endOfHead: number;
  readonly end: number;
}

export function extentOfDeclaration(text: string, start: number): Extent {
  for (let from = start; ; ) {
    const found = findOutsideBrackets(text, from, ';={');
    if (text[found] !== '{') {
      const end = findOutsideBrackets(text, found, ';');
      return { endOfHead: end, end: text[end] === ';' || end === start ? end + 1 : end };
    }
    const head = text.slice(from, found).trimEnd();
    from = findOutsideBrackets(text, found + 1, '') + 1;
    const isBody = head === '' || (head.endsWith(')') && !BEFORE_MEMBERS.test(head));
    if (isBody) return { endOfHead: found, end: from };
  }
}

export function identifiersIn(text: string): string[] {
  return text.match(/(?<![\w$])[A-Za-z_$\u00a1-\uffff][\w$\u00a1-\uffff]*/g) ?? [];
}

const STATEMENT_HEAD = /\s*(?:(if|for|while|switch)\s*\(|(do)\b|(\{)|(?:case\b[^:;]*|[\w$]+\s*):)/y;
const ELSE = /\s*else\b/y;

export function endOfStatement(text: string, start: number): number {
  /** The statements that may go on after the one inside them. */
  const open: string[] = [];
  for (let at = start; ; ) {
    STATEMENT_HEAD.lastIndex = at;
    const [head, keyword, loop, brace] = STATEMENT_HEAD.exec(text) ?? [];
    at += head?.length ?? 0;
    if (keyword || brace || !head) at = findOutsideBrackets(text, at, head ? '' : ';') + 1;
    if (keyword === 'if' || loop) open.push(keyword ?? loop);
    if (head && !brace) continue;
    for (;;) {
      const outer = open.pop();
      if (!outer) return at;
      ELSE.lastIndex = at;
      if (outer === 'do') at = findOutsideBrackets(text, at, ';') + 1;
      else if (ELSE.test(text)) break;
    }
    at = ELSE.lastIndex;
  }
}
