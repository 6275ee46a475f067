/** One function's history, unpacked. */
import type { GraphNode } from '../../graphviz.ts';
import type { FunctionHistory, Place, Step } from '../data.ts';
import { applyDifference } from '../packing.ts';
import { Names } from './names.ts';

export interface ListedBlock extends GraphNode {
  readonly lines: (readonly [text: string, place: Place])[];
}

/** Stands where a pass's index would, for the comparison of the input with the output. */
export const WHOLE_PIPELINE = -1;

export const changes = ({ before, after }: Step): boolean => before !== after;

export class Versions {
  readonly names: Names;
  private readonly lists: (readonly number[])[] = [];

  constructor(
    readonly history: FunctionHistory,
    private readonly passes: readonly string[],
  ) {
    this.names = new Names(history.types);
  }

  blocksOf(version: number): ListedBlock[] {
    const { lists, history } = this;
    while (lists.length <= version)
      lists.push(applyDifference(lists.at(-1) ?? [], history.versions[lists.length].lines));
    const blocks: ListedBlock[] = [];
    for (const line of lists[version].map((index) => history.lines[index])) {
      if ('number' in line) blocks.push({ ...line, lines: [] });
      else blocks[blocks.length - 1].lines.push(line);
    }
    return blocks;
  }

  get refutation(): Step | undefined {
    return this.history.steps.find(({ verdict }) => verdict?.kind === 'refuted');
  }

  /** The pass to open on. */
  get firstOfInterest(): number {
    const { steps } = this.history;
    return (this.refutation ?? steps.find(changes) ?? steps[0])?.pass ?? WHOLE_PIPELINE;
  }

  stepAt(pass: number): Step {
    const { steps, versions } = this.history;
    if (pass === WHOLE_PIPELINE) {
      const { refutation } = this;
      const text =
        refutation && `pass ${refutation.pass + 1}, ${this.passes[refutation.pass]}: ${refutation.verdict?.text}`;
      return {
        pass,
        before: 0,
        after: versions.length - 1,
        remarks: [],
        verdict: text ? { kind: 'refuted', text } : undefined,
      };
    }
    const latest = steps.findLast((step) => step.pass <= pass);
    const version = latest?.after ?? 0;
    return latest?.pass === pass ? latest : { pass, before: version, after: version, remarks: [] };
  }

  /** Why a side of the step's listing is empty. */
  explainAbsence({ before, after }: Step): string | undefined {
    const { steps, versions, unsupported } = this.history;
    if (unsupported) return `No pass saw this function: ${unsupported}.`;
    const isAbsent = (version: number): boolean => versions[version].statementCount === 0;
    const cause = isAbsent(after) && after > 0 ? after : isAbsent(before) ? before + 1 : undefined;
    const step = steps.find((each) => changes(each) && each.after === cause);
    if (!step) return undefined;
    const reason = step.remarks.findLast(({ kind }) => kind === 'applied')?.message;
    const what = isAbsent(step.after) ? 'removed this function from the module' : 'made this function';
    return `Pass ${step.pass + 1}, ${this.passes[step.pass]}, ${what}${reason ? `: ${reason}` : ''}.`;
  }
}
