/**
 * Reads initializers without a syntax tree, where they are written as the printer writes them: with all their braces,
 * in order, and with each field named. Any other aggregate is read again as a tree and left to `Initializers`.
 */
import type { AggregateInitializer, Initializer } from '../../module.ts';
import type { ArrayType, Field, RecordType, Type } from '../../types.ts';
import type { ExpressionReader } from './expressions.ts';
import { type Initializers, isAggregate, takesString } from './initializers.ts';
import type { Lexer } from './lexer.ts';

const IRREGULAR = -1;

export class OrderedInitializers {
  private readonly lexer: Lexer;

  constructor(
    private readonly expressions: ExpressionReader,
    private readonly general: Initializers,
  ) {
    this.lexer = expressions.scope.lexer;
  }

  /** Reads the value of an object, or of one of a record's fields. */
  read(type: Type, field?: Field): Initializer {
    const { lexer } = this;
    if (lexer.is('{') && isAggregate(type)) {
      const mark = lexer.mark();
      const depth = lexer.enter();
      const members = this.readMembers(type);
      lexer.leave(depth);
      if (members) return { kind: 'aggregate', members };
      lexer.reset(mark);
    }
    return this.general.evaluate(type, this.expressions.readExpression(), field);
  }

  private readMembers(type: ArrayType | RecordType): AggregateInitializer['members'] | undefined {
    const { lexer } = this;
    const members: AggregateInitializer['members'][number][] = [];
    let next = 0;
    lexer.next();
    while (!lexer.is('}')) {
      const position = type.kind === 'record' ? this.readDesignator(type, next) : this.elementAt(type, next);
      if (position === IRREGULAR) return undefined;
      const field = type.kind === 'record' ? type.fields[position] : undefined;
      const memberType = field?.type ?? (type as ArrayType).element;
      const fits = lexer.kind === 'string' ? takesString(memberType) : lexer.is('{') || !isAggregate(memberType);
      if (!fits) return undefined;
      members.push({ position, value: this.read(memberType, field) });
      next = position + 1;
      if (!lexer.accept(',')) break;
    }
    return lexer.accept('}') ? members : undefined;
  }

  private elementAt({ length }: ArrayType, position: number): number {
    const { token } = this.lexer;
    return position === length || token === '[' || token === '.' ? IRREGULAR : position;
  }

  /** Reads `.name =`, and returns the position of that field if it is `least` or more. */
  private readDesignator({ fields, keyword }: RecordType, least: number): number {
    const { lexer } = this;
    if ((keyword === 'union' && least > 0) || !lexer.accept('.') || lexer.kind !== 'name') return IRREGULAR;
    const name = lexer.next();
    let position = least;
    while (position < fields.length && fields[position].name !== name) position++;
    return position < fields.length && lexer.accept('=') ? position : IRREGULAR;
  }
}
