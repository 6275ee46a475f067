/** Skips a declaration that cannot be read, and notes its names, so that the error goes to whatever needs them. */
import { InputError } from '../../../errors.ts';
import type { Global, Initializer } from '../../../module.ts';
import type { Mutable } from '../scope.ts';
import { extentOfDeclaration, identifiersIn } from './extents.ts';
import type { Mention } from './inlining.ts';
import type { Preprocessed } from './preprocessed.ts';
import type { Source } from './source.ts';

export class Recovery {
  constructor(
    private readonly source: Source,
    private readonly preprocessed: Preprocessed,
  ) {}

  /** Says where and why the reading failed, if it did. */
  failureOf(read: () => void): string | undefined {
    const { lexer } = this.source.scope;
    const depth = lexer.enter();
    try {
      read();
      return undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return this.preprocessed.describe(error);
    } finally {
      lexer.leave(depth);
    }
  }

  /** Reads one declaration, or else skips it and returns its text. */
  attempt(read: () => void): string | undefined {
    const { lexer, obstacles } = this.source.scope;
    const start = lexer.mark();
    const cause = this.failureOf(read);
    if (!cause) return undefined;
    const { endOfHead, end } = extentOfDeclaration(lexer.text, start.offset);
    const head = lexer.text.slice(start.offset, endOfHead);
    for (const name of identifiersIn(head)) {
      const isOwn = !obstacles.has(name) && !/^__(?:builtin|atomic|sync)_/.test(name);
      if (isOwn) obstacles.set(name, `the declaration of '${name}' is unreadable (${cause})`);
    }
    lexer.reset(start);
    lexer.skipLinesTo(end);
    return head;
  }

  initialize(global: Mutable<Global>, evaluate: () => Initializer | undefined): void {
    const { scope, inlining, lostValues } = this.source;
    const { name } = global.variable;
    scope.mentioned.clear();
    const cause = this.failureOf(() => {
      global.initializer = evaluate();
    });
    if (cause) lostValues.set(name, cause);
    else lostValues.delete(name);
    const pointer = global.variable.constant ? 'pointed-at' : 'stored';
    const mentions = [...scope.mentioned].map(
      (name): Mention => ({ name, at: 0, role: scope.functions.has(name) ? pointer : 'used' }),
    );
    inlining.code.set(name, { mentions, automatics: [] });
  }
}
