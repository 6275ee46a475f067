/** Turns the versions of one function into report data. */
import type { Abi } from '../../ir/abi.ts';
import type { Location } from '../../ir/errors.ts';
import { countStatements, type IrFunction, parameterName } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { formatName, formatType } from '../../ir/text/format.ts';
import { forEachInstruction, forEachOperand, resultOf } from '../../ir/walk.ts';
import type { Remark } from '../../passes/remarks.ts';
import { flowNodes } from '../flow-nodes.ts';
import {
  type FunctionHistory,
  PLACE_FILES,
  type Place,
  type ReportBlock,
  type ReportVerdict,
  type Step,
  type Version,
} from './data.ts';

export class HistoryBuilder {
  private readonly blocks: ReportBlock[] = [];
  private readonly blockIndices = new Map<string, number>();
  private readonly versions: Version[] = [];
  private readonly steps: Step[] = [];
  private readonly names = new Set<SsaName>();
  private readonly files = new Map<string, number>();
  private latest: IrFunction | undefined;

  constructor(
    private readonly name: string,
    input: IrFunction | undefined,
    private readonly abi: Abi,
  ) {
    this.addVersion(input);
  }

  /** `after` is undefined once the function has been removed. */
  addStep(pass: number, after: IrFunction | undefined, remarks: readonly Remark[]): void {
    if (after === this.latest && remarks.length === 0) return;
    const before = this.versions.length - 1;
    if (after !== this.latest) this.addVersion(after);
    const placed = remarks.map(({ kind, message, details, location }) => ({
      kind,
      message,
      details,
      place: this.placeOf(location),
    }));
    this.steps.push({ pass, before, after: this.versions.length - 1, remarks: placed });
  }

  addVerdict(pass: number, verdict: ReportVerdict): void {
    const step = this.steps.findLast((candidate) => candidate.pass === pass);
    if (step) step.verdict = verdict;
  }

  build(): FunctionHistory {
    const { name, blocks, versions, steps } = this;
    const types = Array.from(this.names, (ssa): [string, string] => [formatName(ssa), formatType(ssa.type, this.abi)]);
    return { name, blocks, versions, steps, types };
  }

  private addVersion(fn: IrFunction | undefined): void {
    this.latest = fn;
    if (!fn) {
      this.versions.push({ signature: this.name, blocks: [], statementCount: 0 });
      return;
    }
    const blocks = flowNodes(fn, this.abi).map(({ lines, ...node }) =>
      this.intern({
        ...node,
        lines: lines.map(({ text }) => text),
        places: lines.map(({ location }) => this.placeOf(location)),
      }),
    );
    this.versions.push({ signature: this.signatureOf(fn), blocks, statementCount: countStatements(fn) });

    const note = (operand: Operand | undefined): void => {
      if (operand?.kind === 'ssa') this.names.add(operand);
    };
    for (const block of fn.blocks) {
      forEachInstruction(block, (instruction) => {
        note(resultOf(instruction));
        forEachOperand(instruction, note);
      });
    }
  }

  private intern(block: ReportBlock): number {
    const key = JSON.stringify(block);
    let index = this.blockIndices.get(key);
    if (index === undefined) {
      index = this.blocks.push(block) - 1;
      this.blockIndices.set(key, index);
    }
    return index;
  }

  private signatureOf({ name, type, parameters }: IrFunction): string {
    const list = parameters.map(
      (parameter) =>
        `${formatType(parameter.value.type, this.abi)} ${parameter.restrict ? 'restrict ' : ''}${parameterName(parameter)}`,
    );
    return `${formatType(type.result, this.abi)} ${name} (${[...list, ...(type.variadic ? ['...'] : [])].join(', ')})`;
  }

  private placeOf(location: Location | undefined): Place {
    if (!location) return 0;
    if (!this.files.has(location.file)) this.files.set(location.file, this.files.size % PLACE_FILES);
    return location.line * PLACE_FILES + (this.files.get(location.file) as number);
  }
}
