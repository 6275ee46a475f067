import type { Location } from '../ir/errors.ts';

/** One decision of a pass, with its reason. */
export interface Remark {
  readonly kind: 'applied' | 'missed' | 'note';
  readonly pass: string;
  readonly function: string;
  readonly location: Location | undefined;
  readonly message: string;
  readonly details?: readonly RemarkDetail[];
}

/** The data behind a remark, for tools and reports. */
export type RemarkDetail = Table | ByteMap;

export interface Table {
  readonly kind: 'table';
  readonly title: string;
  /** A chart has a row for each cycle and is drawn as a grid. */
  readonly style: 'list' | 'chart';
  readonly columns: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

/** Stores before and after a merge, in bits from one origin. */
export interface ByteMap {
  readonly kind: 'byte-map';
  readonly before: readonly BitSpan[];
  readonly after: readonly BitSpan[];
}

export interface BitSpan {
  readonly bitOffset: number;
  readonly bitSize: number;
  readonly label: string;
}

/** A function is called only when someone is listening, so a message that costs something to build should be one. */
export type Message = string | (() => string | Pick<Remark, 'message' | 'details'>);

export interface Remarks {
  /** The pass saw something it is meant for and left it alone. */
  missed(location: Location | undefined, why: Message): void;
  note(location: Location | undefined, message: Message): void;
}

/** What a planner gives in place of a plan. The reason goes into a `missed` remark. */
export interface Declined<Reason = string> {
  readonly kind: 'declined';
  readonly reason: Reason;
}

export function declined<const Reason>(reason: Reason): Declined<Reason> {
  return { kind: 'declined', reason };
}

/** `1 store`, `2 stores`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
