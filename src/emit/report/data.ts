/** What a report holds: the recorder writes it into the file as JSON, and the page reads it. */
import type { Remark } from '../../passes/remarks.ts';
import type { GraphNode } from '../graphviz.ts';

export interface ReportData {
  readonly title: string;
  /** The passes in the order they ran. */
  readonly passes: readonly string[];
  readonly functions: readonly FunctionHistory[];
}

export interface FunctionHistory {
  readonly name: string;
  /** Every state that any of its blocks was in. Versions share the blocks that did not change. */
  readonly blocks: ReportBlock[];
  /** The first is the input and the last the output. */
  readonly versions: Version[];
  /** One for each pass that changed the function or said something about it. */
  readonly steps: Step[];
  /** Each SSA name with its type. */
  readonly types: [string, string][];
}

/** A function that a pass has removed has no blocks. */
export interface Version {
  readonly signature: string;
  readonly blocks: readonly number[];
  readonly statementCount: number;
}

export interface ReportBlock extends GraphNode {
  readonly lines: readonly string[];
  /** Where each line came from. */
  readonly places: readonly Place[];
}

/** A line of the input, times the number of files that can be told apart, plus its file's number. 0 is nowhere. */
export type Place = number;
export const PLACE_FILES = 64;

export interface Step {
  /** An index into `passes`. */
  readonly pass: number;
  /** Indices into `versions`. */
  readonly before: number;
  readonly after: number;
  readonly remarks: readonly ReportRemark[];
  verdict?: ReportVerdict;
}

export interface ReportRemark extends Pick<Remark, 'kind' | 'message' | 'details'> {
  readonly place: Place;
}

export interface ReportVerdict {
  readonly kind: 'proved' | 'bounded' | 'tested' | 'unchecked' | 'refuted';
  readonly text: string;
}
