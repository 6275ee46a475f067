/** Turns the versions of one function into report data. */
import type { Abi } from '../../ir/abi.ts';
import type { Location } from '../../ir/errors.ts';
import { addTo, cached } from '../../ir/maps.ts';
import { countStatements, type IrFunction, parameterName, startOf } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { formatName, formatType } from '../../ir/text/format.ts';
import { forEachInstruction, forEachOperand, resultOf } from '../../ir/walk.ts';
import { counted, type Remark } from '../../passes/remarks.ts';
import { flowNodes } from '../flow-nodes.ts';
import type { FunctionHistory, Place, ReportFunction, ReportVerdict, Step, StoredLine, Version } from './data.ts';
import { differenceOf, pack } from './packing.ts';
import type { Places } from './places.ts';

export class HistoryBuilder {
  private readonly lines: StoredLine[] = [];
  private readonly lineIndices = new Map<string, number>();
  private readonly versions: Version[] = [];
  private readonly steps: Step[] = [];
  private readonly names = new Set<SsaName>();
  private start: Location | undefined;
  private unsupported: string | undefined;
  private latest: IrFunction | undefined;
  private latestLines: readonly number[] = [];

  constructor(
    private readonly name: string,
    input: IrFunction | undefined,
    private readonly abi: Abi,
    private readonly places: Places,
  ) {
    this.addVersion(input);
  }

  /** For a function that no pass saw. */
  leaveOut(reason: string, location: Location | undefined): this {
    this.unsupported = reason;
    this.start = location;
    return this;
  }

  /** `after` is undefined once the function has been removed. */
  addStep(pass: number, after: IrFunction | undefined, remarks: readonly Remark[]): void {
    if (after === this.latest && remarks.length === 0) return;
    const before = this.versions.length - 1;
    if (after !== this.latest) this.addVersion(after);
    const placed = remarks.map(({ kind, message, details, block, position, location }) => ({
      kind,
      message,
      details,
      block,
      position,
      place: this.placeOf(location),
    }));
    this.steps.push({ pass, before, after: this.versions.length - 1, remarks: placed });
  }

  addVerdict(pass: number, verdict: ReportVerdict): void {
    const step = this.steps.findLast((candidate) => candidate.pass === pass);
    if (step) step.verdict = verdict;
  }

  async build(): Promise<ReportFunction> {
    const { name, lines, versions, steps, unsupported } = this;
    const types = new Map<string, string[]>();
    for (const ssa of this.names) addTo(types, formatType(ssa.type, this.abi), formatName(ssa));
    const history: FunctionHistory = {
      lines,
      versions,
      steps,
      types: [...types],
      start: this.placeOf(this.start),
      unsupported,
    };
    const refuted = steps.some(({ verdict }) => verdict?.kind === 'refuted');
    const changed = versions.length > 1;
    const state = unsupported
      ? 'unsupported'
      : !this.latest
        ? 'removed'
        : changed
          ? counted(versions.length - 1, 'change')
          : 'unchanged';
    return { name, summary: refuted ? `${state}, refuted` : state, changed, refuted, history: await pack(history) };
  }

  private addVersion(fn: IrFunction | undefined): void {
    this.latest = fn;
    this.start ??= fn && startOf(fn);
    const lines = (fn ? flowNodes(fn, this.abi) : []).flatMap(({ lines, ...node }) => [
      this.intern(JSON.stringify(node), node),
      ...lines.map(({ text, location }) => {
        const place = this.placeOf(location);
        return this.intern(`${place} ${text}`, [text, place]);
      }),
    ]);
    this.versions.push({
      signature: fn ? this.signatureOf(fn) : this.name,
      lines: differenceOf(this.latestLines, lines),
      statementCount: fn ? countStatements(fn) : 0,
    });
    this.latestLines = lines;

    const note = (operand: Operand | undefined): void => {
      if (operand?.kind === 'ssa') this.names.add(operand);
    };
    for (const block of fn?.blocks ?? []) {
      forEachInstruction(block, (instruction) => {
        note(resultOf(instruction));
        forEachOperand(instruction, note);
      });
    }
  }

  private intern(key: string, line: StoredLine): number {
    return cached(this.lineIndices, key, () => this.lines.push(line) - 1);
  }

  private signatureOf({ name, type, parameters }: IrFunction): string {
    const list = parameters.map(
      (parameter) =>
        `${formatType(parameter.value.type, this.abi)} ${parameter.restrict ? 'restrict ' : ''}${parameterName(parameter)}`,
    );
    return `${formatType(type.result, this.abi)} ${name} (${[...list, ...(type.variadic ? ['...'] : [])].join(', ')})`;
  }

  /** In a function from C, a statement without a line of its own has a place only in a listing that nobody has seen. */
  private placeOf(location: Location | undefined): Place {
    return this.start?.inSource && !location?.inSource ? 0 : this.places.of(location);
  }
}
