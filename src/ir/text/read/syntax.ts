/** The text of a function or initializer as a tree, before names and types are resolved. */

import type { Asm } from '../../builtin-types.ts';
import type { InputError, Location } from '../../errors.ts';
import type { ProfileCount } from '../../module.ts';
import type { AliasTag } from '../../tags.ts';
import type { Qualifiers, Type } from '../../types.ts';

/** One identifier, with what its mentions in a function show about it. */
export class Word {
  /** How many statements assign to it. */
  assignments = 0;
  /** It is used as only an object can be: its address is taken, or it is written in part or clobbered. */
  addressed = false;
  /** It is used as only a register can be: marked `(D)`, or assigned the result of an operation or a PHI. */
  computed = false;
  markedDefault = false;
  mentions = 0;

  constructor(
    readonly text: string,
    /** `i` and 5 in `i_5`; the whole text and -1 without such a suffix. */
    readonly base: string,
    readonly version: number,
    /** Counts the words of the function, in the order of their first mention. */
    readonly index: number,
    readonly at: number,
  ) {}
}

/** `at` is the offset in the text where a node starts. */
interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly at: number;
}

export type Expression =
  | Name
  | NumberLiteral
  | StringNode
  | Unary
  | Binary
  | Conditional
  | Cast
  | Member
  | Index
  | CallNode
  | TreeCode
  | Mem
  | Braces;

export interface Name extends Node<'name'> {
  readonly word: Word;
}

export interface NumberLiteral extends Node<'number'>, Literal {
  /** The bits of a NaN, at its own type. */
  readonly nan?: bigint;
}

export interface Literal {
  readonly value: bigint | number;
  /** Set when a suffix or `_Literal` decides it. `4B` is a `void *`. */
  readonly type: Type | undefined;
  /** C gives an unsigned type to a hexadecimal or octal number that needs one. */
  readonly decimal: boolean;
}

export interface StringNode extends Node<'string'> {
  readonly bytes: string;
}

export interface Unary extends Node<'unary'> {
  readonly symbol: string;
  readonly operand: Expression;
}

export interface Binary extends Node<'binary'> {
  readonly symbol: string;
  readonly left: Expression;
  readonly right: Expression;
}

export interface Conditional extends Node<'conditional'> {
  readonly condition: Expression;
  readonly ifTrue: Expression;
  readonly ifFalse: Expression;
}

export interface Cast extends Node<'cast'> {
  readonly type: Type;
  readonly operand: Expression;
}

/** `p->f` is read as `(*p).f`. */
export interface Member extends Node<'member'> {
  readonly of: Expression;
  readonly name: string;
}

export interface Index extends Node<'index'> {
  readonly of: Expression;
  readonly index: Expression;
  /** The size of an element, where that is not a constant. */
  readonly stride?: Expression;
}

export interface CallNode extends Node<'call'> {
  readonly callee: Expression;
  readonly args: readonly Expression[];
}

/** `MIN_EXPR <a, b>` and its like. `VIEW_CONVERT_EXPR` also has a type. */
export interface TreeCode extends Node<'tree-code'> {
  readonly code: string;
  readonly args: readonly Expression[];
  readonly type: Type | undefined;
}

export interface Mem extends Node<'mem'> {
  readonly type: Type | undefined;
  readonly address: Expression;
}

export interface Braces extends Node<'braces'> {
  readonly elements: readonly Element[];
}

export interface Element {
  readonly designators: readonly Designator[];
  readonly value: Expression;
}

/** A member's name, or a range of indices. */
export type Designator = string | { readonly first: number; readonly last: number };

export interface Attribute {
  readonly name: string;
  readonly at: number;
  readonly args: readonly (number | string)[];
  /** As `Attributes` holds it. */
  readonly text: string;
}

/** Joins `CONST` and `VOLATILE` while declarations are read. */
export const RESTRICT: Qualifiers = 4;

export interface QualifiedType {
  readonly type: Type;
  readonly qualifiers: Qualifiers;
  /** Set where a typedef has changed the alignment. */
  readonly typeAlign: number | undefined;
}

export type StorageClass = 'typedef' | 'extern' | 'static' | 'auto';

export interface Declaration extends QualifiedType {
  /** Empty in an abstract declarator. */
  readonly name: string;
  readonly at: number;
  readonly storage: StorageClass | undefined;
  readonly threadLocal: boolean;
  readonly attributes: readonly Attribute[];
  /** Those of the function that it declares. */
  readonly parameters: readonly Declaration[] | undefined;
}

interface Line<Kind extends string> extends Node<Kind> {
  readonly location: Location;
}

export interface AssignmentLine extends Line<'assignment'> {
  /** Absent for a call whose result is dropped. */
  readonly left: Expression | undefined;
  /** `v` in `={v}`. */
  readonly marks: readonly string[];
  tag?: AliasTag;
  readonly right: Expression;
}

export interface ClobberLine extends Line<'clobber'> {
  readonly left: Expression;
  readonly endOfLife: boolean;
}

export interface AsmOperandSyntax {
  readonly constraint: string;
  readonly operand: Expression;
}

export interface AsmLine extends Line<'asm'>, Omit<Asm, 'kind' | 'outputs' | 'inputs'> {
  /** The name that a listing gives to the choice of an `asm goto`. */
  readonly left: Expression | undefined;
  readonly outputs: readonly AsmOperandSyntax[];
  readonly inputs: readonly AsmOperandSyntax[];
  /** Where the labels are, if the line says so as a dump does. */
  readonly destinations: readonly Destination[];
}

export type StatementLine = AssignmentLine | ClobberLine | AsmLine;

export interface PhiLine extends Line<'phi'> {
  readonly left: Name;
  readonly incoming: readonly { readonly value: Expression; readonly from: Destination }[];
}

/** A block's number or a label. */
export interface Destination {
  readonly at: number;
  readonly key: number | string;
  readonly probability: number | undefined;
}

export interface GotoLine extends Line<'goto'> {
  readonly to: Destination;
}

export interface IfLine extends Line<'if'> {
  readonly condition: Expression;
  readonly ifTrue: Destination;
  /** Without an `else` it falls through. */
  readonly ifFalse: Destination | undefined;
}

export interface SwitchLine extends Line<'switch'> {
  readonly operand: Expression;
  readonly cases: readonly { readonly low: bigint; readonly high: bigint; readonly to: Destination }[];
  readonly otherwise: Destination;
}

export interface ReturnLine extends Line<'return'> {
  readonly value: Expression | undefined;
}

export interface ComputedGotoLine extends Line<'computed-goto'> {
  readonly address: Expression;
}

export interface UnreachableLine extends Line<'unreachable'> {
  /** It passes an exception on. The IR has none, so nothing gets here. */
  readonly unwinds?: true;
}

export type TerminatorLine = GotoLine | ComputedGotoLine | IfLine | SwitchLine | ReturnLine | UnreachableLine;

export interface BlockSyntax {
  readonly at: number;
  number: number | undefined;
  readonly count: ProfileCount | undefined;
  /** GCC's own keep their angle brackets. */
  readonly labels: string[];
  readonly phis: PhiLine[];
  readonly statements: StatementLine[];
  terminator: TerminatorLine | undefined;
  /** GCC's inliner leaves `__builtin_unreachable ()` in the middle of a block. What follows it only defines names. */
  stop?: { readonly after: number; readonly location: Location };
}

export interface BodySyntax {
  readonly declarations: readonly Declaration[];
  /** Those of its static variables, or why they cannot be read. */
  readonly initializers: ReadonlyMap<Declaration, Expression | InputError>;
  readonly blocks: readonly BlockSyntax[];
  readonly words: readonly Word[];
}

/** The variable that a reference selects from, unless it goes through a pointer. */
export function rootWord(expression: Expression): Word | undefined {
  let root = expression;
  for (;;) {
    if (root.kind === 'member' || root.kind === 'index') root = root.of;
    else if (root.kind === 'tree-code') root = root.args[0];
    else return root.kind === 'name' ? root.word : undefined;
  }
}
