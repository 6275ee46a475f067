/**
 * Finds the statements that are still GCC's own but for the names in them. GCC copies those, with their types, flags and
 * alias sets, and builds only the others anew.
 */
import { Cfg } from '../../ir/flow-graph.ts';
import type { IrFunction } from '../../ir/module.ts';
import {
  isOperand,
  type Operand,
  type Reference,
  type SsaName,
  sameOperand,
  sameReference,
} from '../../ir/operands.ts';
import type { Load, Phi, Statement } from '../../ir/statements.ts';
import { sameTag } from '../../ir/tags.ts';
import { compatible } from '../../ir/types.ts';
import { forEachInstruction, forEachOperand, forEachPart, resultOf } from '../../ir/walk.ts';
import { type Original, originOf } from './original.ts';

export interface StatementCopy {
  readonly origin: number;
  /** How many statements it stands for. */
  readonly length: number;
  /** What stands in the place of each of GCC's names. A result that has been dropped has nothing. */
  readonly names: ReadonlyMap<SsaName, Operand | undefined>;
  readonly results: readonly SsaName[];
  /** It has an index that GCC takes to be in bounds, or copies between objects that GCC takes not to overlap. */
  readonly promisesMore: boolean;
  /** A pass has taken its alias tag away, so GCC's must go too. */
  readonly losesTag: boolean;
  /** Its operands play the parts that they played, as in an unrolled loop. What GCC knew of the statement then holds. */
  faithful: boolean;
}

type Part = Operand | Reference;

/** Of the fields that are neither a part nor the result. */
const SETTINGS = ['kind', 'operator', 'volatile', 'nonTemporal', 'endOfLife', 'signature'] as const;
type Settings = Partial<Record<(typeof SETTINGS)[number], unknown>>;

function partsOf(statement: Statement): Part[] {
  const parts: Part[] = [];
  forEachPart(statement, (part) => parts.push(part), undefined);
  return parts;
}

/** Matches old statements with new ones, and collects what has replaced each name. */
class Unifier {
  readonly names = new Map<SsaName, Operand | undefined>();
  promisesMore = false;
  losesTag = false;

  statement(old: Statement, now: Statement): boolean {
    if (SETTINGS.some((key) => (old as Settings)[key] !== (now as Settings)[key])) return false;
    const [oldParts, parts] = [partsOf(old), partsOf(now)];
    if (oldParts.length !== parts.length || !oldParts.every((part, at) => this.part(part, parts[at]))) return false;
    this.promisesMore ||= old.kind === 'copy';
    this.losesTag ||= !sameTag((old as Load).tag, (now as Load).tag);
    const [oldResult, result] = [resultOf(old), resultOf(now)];
    if (oldResult && !result) this.names.set(oldResult, undefined);
    return result === undefined || (oldResult !== undefined && this.operand(oldResult, result));
  }

  private part(old: Part, now: Part): boolean {
    if (isOperand(old)) return isOperand(now) && this.operand(old, now);
    return !isOperand(now) && this.reference(old, now);
  }

  private operand(old: Operand | undefined, now: Operand | undefined): boolean {
    if (!old || !now) return old === now;
    if (old.kind !== 'ssa') return sameOperand(old, now);
    const earlier = this.names.get(old) ?? now;
    this.names.set(old, earlier);
    return compatible(old.type, now.type) && sameOperand(earlier, now);
  }

  private reference(old: Reference, now: Reference): boolean {
    if (!compatible(old.type, now.type)) return false;
    if (old.kind === 'dereference' && now.kind === 'dereference') {
      const isAlike = old.offset === now.offset && old.scale === now.scale && old.align <= now.align;
      return isAlike && this.operand(old.pointer, now.pointer) && this.operand(old.index, now.index);
    }
    if (old.kind === 'element' && now.kind === 'element') {
      this.promisesMore ||= old.index.kind === 'ssa';
      return this.operand(old.index, now.index) && this.reference(old.of, now.of);
    }
    if (old.kind === 'field' && now.kind === 'field') return old.field === now.field && this.reference(old.of, now.of);
    if (old.kind === 'part' && now.kind === 'part')
      return old.bitOffset === now.bitOffset && old.bitSize === now.bitSize && this.reference(old.of, now.of);
    return sameReference(old, now);
  }
}

export class Copies {
  private readonly starts = new Map<Statement, StatementCopy>();
  private readonly useCounts: Int32Array;
  private families = new Map<SsaName, SsaName>();

  constructor(
    private readonly original: Original,
    private readonly fn: IrFunction,
  ) {
    this.useCounts = new Int32Array(fn.nameCount);
    const count = (operand: Operand): unknown => operand.kind === 'ssa' && this.useCounts[operand.id]++;
    for (const block of fn.blocks) forEachInstruction(block, (instruction) => forEachOperand(instruction, count));
    for (const { statements } of fn.blocks) {
      for (let at = 0; at < statements.length; ) {
        const copy = this.match(statements, at);
        if (copy) this.starts.set(statements[at], copy);
        at += copy?.length ?? 1;
      }
    }
    this.findFamilies();
  }

  /** The copy that starts at a statement. */
  at(statement: Statement): StatementCopy | undefined {
    const copy = this.starts.get(statement);
    return copy?.faithful || !copy?.promisesMore ? copy : undefined;
  }

  /** The result of GCC's PHI whose part this one plays. */
  counterpartOf(phi: Phi): SsaName | undefined {
    const old = this.original.phiResults.get(originOf(phi) ?? -1);
    return old && this.isKin(old, phi.result) ? old : undefined;
  }

  private match(statements: readonly Statement[], start: number): StatementCopy | undefined {
    const { original } = this;
    const origin = originOf(statements[start]) ?? -1;
    const group = original.groups.get(origin);
    if (!group || start + group.length > statements.length) return undefined;
    const matched = statements.slice(start, start + group.length);
    const unifier = new Unifier();
    if (!group.every((old, at) => unifier.statement(old, matched[at]))) return undefined;

    const { names, promisesMore, losesTag } = unifier;
    for (const [old, now] of names) {
      if (old.version < original.versionLimit && original.own(old)) continue;
      // A constant cannot be replaced. A temporary has no name in GCC, so nothing else may read it.
      if (old.isDefault ? old !== now : now && !this.isConfined(now, matched)) return undefined;
      names.delete(old);
    }
    const results = group.flatMap((old) => resultOf(old) ?? []).filter((result) => names.has(result));
    return { origin, length: group.length, names, results, promisesMore, losesTag, faithful: false };
  }

  private isConfined(name: Operand, statements: readonly Statement[]): boolean {
    if (name.kind !== 'ssa' || !statements.some((statement) => resultOf(statement) === name)) return false;
    let uses = 0;
    for (const statement of statements) forEachOperand(statement, (operand) => operand === name && uses++);
    return uses === this.useCounts[name.id];
  }

  private familyOf(name: SsaName): SsaName | undefined {
    const own = this.original.own(name);
    return own ? this.original.familyOf(own) : this.families.get(name);
  }

  private isKin(old: SsaName, now: Operand | undefined): boolean {
    return now?.kind !== 'ssa' || this.familyOf(now) === this.original.familyOf(old);
  }

  /** A new PHI is taken to be of a family, and the search starts again without it if an argument turns out not to be. */
  private findFamilies(): void {
    const { original, fn } = this;
    const order = new Cfg(fn.blocks).reversePostorder.map((id) => fn.blocks[id]);
    let phis = new Set(order.flatMap((block) => block.phis.filter(({ result }) => !original.own(result))));
    for (let settled = false; !settled; ) {
      this.families = new Map();
      for (const block of order) {
        for (const phi of block.phis) if (phis.has(phi)) this.guessFamily(phi);
        for (const statement of block.statements) this.passOnFamilies(this.starts.get(statement));
      }
      const holding = [...phis].filter(({ result, incoming }) => {
        const family = this.families.get(result);
        return family && incoming.every(({ value }) => this.isKin(family, value));
      });
      settled = holding.length === phis.size;
      phis = new Set(holding);
    }
  }

  private guessFamily(phi: Phi): void {
    const named = phi.incoming.flatMap(({ value }) => (value.kind === 'ssa' && this.familyOf(value)) || []);
    const model = named[0] ?? this.original.phiResults.get(originOf(phi) ?? -1);
    if (model) this.families.set(phi.result, this.original.familyOf(model));
  }

  private passOnFamilies(copy: StatementCopy | undefined): void {
    if (!copy) return;
    copy.faithful = [...copy.names].every(([old, now]) => copy.results.includes(old) || this.isKin(old, now));
    for (const old of copy.faithful ? copy.results : []) {
      const now = copy.names.get(old);
      if (now?.kind === 'ssa') this.families.set(now, this.original.familyOf(old));
    }
  }
}
