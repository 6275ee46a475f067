/** What is known of a builtin or a foreign statement. A function's address carries it; `builtins.ts` has the table. */
import type { Operator } from './operators.ts';

export type BuiltinEffect =
  /** Computes its result from its arguments alone. */
  | 'none'
  /** Touches no memory, but stays even though nothing uses it. */
  | 'hint'
  /** Reads through its pointer arguments and keeps none of them, though it may return its first. */
  | 'reads'
  /** As `reads`, and writes through one of them. */
  | 'writes'
  /** Returns fresh memory, and touches no other but `errno`. */
  | 'allocates'
  /** May do whatever an unknown function may. */
  | 'any';

export interface Builtin {
  /** Without the `__builtin_` prefix. GCC's internal functions start with a dot. */
  readonly name: string;
  /** A letter for the result, a colon, then one for each parameter; absent when the arguments decide. */
  readonly prototype: string | undefined;
  readonly effect: BuiltinEffect;
  readonly flow: 'returns' | 'never-returns' | 'returns-twice';
  /**
   * What a builtin that `reads` or `writes` does with each argument, a letter for each: `r` reads through it, `w` writes,
   * `m` does both, `n` bounds the bytes touched through each pointer, `N` is their exact number, and `-` is none of these.
   */
  readonly accesses?: string;
  /** Present when the call stands for a foreign statement. */
  readonly foreign?: Foreign;
}

/** How a foreign statement is spelled. Its operands are the arguments of the call. */
export type Foreign =
  /** `a + b`, where an operand or the result is opaque. */
  | { readonly kind: 'operator'; readonly operator: Operator }
  /** `VEC_PERM_EXPR <a, b, c>`. The code `CONSTRUCTOR` is spelled `{a, b}`. */
  | { readonly kind: 'tree-code'; readonly code: string }
  /** `.FMA (a, b, c)`: one of GCC's internal functions. */
  | { readonly kind: 'internal'; readonly name: string }
  /** A number of an opaque type, as written. */
  | { readonly kind: 'literal'; readonly text: string }
  | Asm;

/** An `asm goto` returns 0 when it falls through, and else the place of the label that it jumps to, counted from 1. */
export interface Asm {
  readonly kind: 'asm';
  /** One character a byte. */
  readonly template: string;
  /** Of `volatile`, `inline` and `goto`. */
  readonly qualifiers: readonly string[];
  /** A basic `asm` has no operand lists, and `%` means nothing in its template. */
  readonly basic: boolean;
  readonly outputs: readonly AsmOperand[];
  readonly inputs: readonly AsmOperand[];
  readonly clobbers: readonly string[];
  readonly labels: readonly string[];
}

export interface AsmOperand {
  /** `{r10}` in one asks for that register. */
  readonly constraint: string;
  /** It is the call's result, the next argument, or the place that the next argument points at. */
  readonly passed: 'result' | 'value' | 'place';
}
