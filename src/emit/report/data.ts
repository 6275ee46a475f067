/** What a report holds: the recorder writes it into the file as JSON, and the page reads it. */
import type { Remark } from '../../passes/remarks.ts';
import type { GraphNode } from '../graphviz.ts';
import type { Difference, Packed } from './packing.ts';

export interface ReportData {
  readonly title: string;
  /** The passes in the order they ran. */
  readonly passes: readonly string[];
  readonly functions: readonly ReportFunction[];
  /** The files that places point into. */
  readonly files: readonly SourceFile[];
}

export interface ReportFunction {
  readonly name: string;
  /** A few words for the list of functions. */
  readonly summary: string;
  readonly changed: boolean;
  readonly refuted: boolean;
  readonly history: Packed<FunctionHistory>;
}

export interface SourceFile {
  readonly name: string;
  /** Absent when the file could not be read. */
  readonly text?: Packed<string>;
}

export interface FunctionHistory {
  /** Every line that any version has, once. A node of the graph is the heading of a block. */
  readonly lines: readonly StoredLine[];
  /** The first is the input and the last the output. */
  readonly versions: readonly Version[];
  /** One for each pass that changed the function or said something about it. */
  readonly steps: readonly Step[];
  /** Each type with the SSA names that have it. */
  readonly types: readonly (readonly [string, readonly string[]])[];
  readonly start: Place;
  /** Why no pass saw it. */
  readonly unsupported?: string;
}

export type StoredLine = GraphNode | readonly [text: string, place: Place];

/** A function that is not in the module has no statements. */
export interface Version {
  readonly signature: string;
  /** Its indices into `lines`, from those of the version before. */
  readonly lines: Difference;
  readonly statementCount: number;
}

/** A line of a file, times `PLACE_FILES`, plus the file's index. 0 is nowhere. */
export type Place = number;
export const PLACE_FILES = 2 ** 16;

export const lineIn = (place: Place): number => Math.floor(place / PLACE_FILES);
export const fileOf = (place: Place): number => place % PLACE_FILES;

export interface Step {
  /** An index into `passes`. */
  readonly pass: number;
  /** Indices into `versions`. */
  readonly before: number;
  readonly after: number;
  readonly remarks: readonly ReportRemark[];
  verdict?: ReportVerdict;
}

export interface ReportRemark extends Pick<Remark, 'kind' | 'message' | 'details' | 'block' | 'position'> {
  readonly place: Place;
}

export interface ReportVerdict {
  readonly kind: 'proved' | 'bounded' | 'tested' | 'unchecked' | 'refuted';
  readonly text: string;
}
