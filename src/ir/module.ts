import type { Abi } from './abi.ts';
import { type Location, UsageError } from './errors.ts';
import type { Constant, SsaName, StringLiteral, Variable } from './operands.ts';
import type { BlockId, Phi, Statement, Terminator } from './statements.ts';
import type { FunctionType } from './types.ts';

/** One translation unit. */
export interface Module {
  readonly abi: Abi;
  readonly globals: readonly Global[];
  /** The functions that have no body here. */
  readonly declarations: readonly FunctionDeclaration[];
  readonly functions: readonly IrFunction[];
}

/** For callers without a type checker. */
export function requireModule(module: Module): void {
  if (!Array.isArray(module?.functions))
    throw new UsageError("expected a module: the result of parse, or the 'module' of the result of optimize");
}

export type Linkage = 'external' | 'internal';

/** Each as it is written inside `__attribute__((...))`: `noipa`, `section(".boot")`. */
export type Attributes = readonly string[];

export interface Global {
  readonly variable: Variable;
  readonly linkage: Linkage;
  /** False for an `extern` declaration. */
  readonly defined: boolean;
  readonly threadLocal: boolean;
  /** What it leaves out is zero. */
  readonly initializer: Initializer | undefined;
  readonly attributes: Attributes;
}

/** An address may also fill an integer as wide as a pointer. */
export type Initializer = Constant | StringLiteral | AggregateInitializer;

export interface AggregateInitializer {
  readonly kind: 'aggregate';
  /** In ascending order of `position`: an array index, or an index into the record's `fields`. */
  readonly members: readonly { readonly position: number; readonly value: Initializer }[];
}

export interface FunctionDeclaration {
  readonly name: string;
  readonly type: FunctionType;
  readonly linkage: Linkage;
  readonly attributes: Attributes;
  /** Set when the source defines the function with a construct that the IR cannot express. */
  readonly unsupported?: {
    readonly construct: string;
    readonly location: Location;
    /** The function as a dump has it, when it is passed through unread. `construct` is then the reader's error. */
    readonly text?: string;
  };
}

/** Why a function has no body here, as in "it uses nested functions". */
export function describeUnsupported({ construct, text }: NonNullable<FunctionDeclaration['unsupported']>): string {
  return text ? `it was passed through unread (${construct})` : `it uses ${construct}`;
}

export interface IrFunction {
  readonly name: string;
  readonly type: FunctionType;
  readonly linkage: Linkage;
  readonly attributes: Attributes;
  readonly location: Location | undefined;
  /** Signed arithmetic wraps, as under `-fwrapv`. */
  readonly wrapv: boolean;
  readonly parameters: readonly Parameter[];
  /** The variables in the frame, apart from parameters. */
  readonly locals: readonly Variable[];
  /** The entry comes first and has no predecessor. Every block is reachable from it. */
  readonly blocks: readonly Block[];
  /** Above every SSA name's id. */
  readonly nameCount: number;
  /** Above every SSA name's version. */
  readonly nextVersion: number;
}

export interface Parameter {
  /** An aggregate or address-taken parameter arrives in a variable. */
  readonly value: SsaName | Variable;
  readonly restrict: boolean;
}

export interface Block {
  /** Changes when blocks are added or removed; `number` does not. */
  readonly id: BlockId;
  /** 3 in `<bb 3>`. */
  readonly number: number;
  /** The label that the source gave it. */
  readonly label: string | undefined;
  readonly count: ProfileCount | undefined;
  readonly phis: readonly Phi[];
  readonly statements: readonly Statement[];
  readonly terminator: Terminator;
}

export interface ProfileCount {
  readonly value: number;
  /** An estimate that compares only with others in the same function. */
  readonly local: boolean;
}

export const ENTRY: BlockId = 0;

export function hasAttribute({ attributes }: { readonly attributes: Attributes }, name: string): boolean {
  return attributes.some((attribute) => attribute === name || attribute.startsWith(`${name}(`));
}

export function parameterName({ value }: Parameter): string {
  return value.kind === 'ssa' ? value.base : value.name;
}

/** Where a function starts in its source. One that is imported from C has that only from its first statements. */
export function startOf({ location, blocks }: IrFunction): Location | undefined {
  if (location?.inSource) return location;
  const opening = blocks.slice(0, 4).flatMap(({ statements, terminator }) => [...statements.slice(0, 4), terminator]);
  return opening.find((instruction) => instruction.location?.inSource)?.location ?? location;
}

export function countStatements(fn: IrFunction): number {
  let count = 0;
  for (const block of fn.blocks) count += block.phis.length + block.statements.length + 1;
  return count;
}
