/**
 * Puts GCC's debug statements back among the statements that they stood with, in every copy of them. A variable whose
 * value can no longer be told is reset, so that a debugger shows nothing rather than something wrong.
 */
import { Cfg, Dominators } from '../../ir/flow-graph.ts';
import { addTo } from '../../ir/maps.ts';
import type { Block, IrFunction } from '../../ir/module.ts';
import type { SsaName } from '../../ir/operands.ts';
import type { BlockId } from '../../ir/statements.ts';
import type { Copies } from './copies.ts';
import { type Original, originOf } from './original.ts';

/** It is numbered along with the other statements, in their order. */
export interface DebugStatement {
  readonly origin: number;
  readonly block: number;
  /** The versions of the names that it reads. */
  readonly versions: readonly number[];
}

export interface PlacedDebug {
  readonly origin: number;
  /** What stands for each version. Undefined resets the variable. */
  readonly names: ReadonlyMap<number, SsaName> | undefined;
}

/** A statement shows that `now` stands for one of GCC's names there. A PHI has the position -1. */
interface Sighting {
  readonly position: number;
  readonly now: SsaName;
  readonly defines: boolean;
}

/** A stretch of a new block that is one copy of an old block. */
interface Run {
  readonly source: Block;
  readonly start: number;
  end: number;
  /** The position of each statement's copy, by its origin. */
  readonly anchors: Map<number, number>;
}

export class DebugPlacer {
  private readonly byBlock = new Map<number, DebugStatement[]>();
  /** The debug statements of vanished blocks, under the block that each jumped to. */
  private readonly lost = new Map<Block, DebugStatement[]>();
  private readonly sightings: Map<number, Sighting[]>[];
  private readonly definitions = new Map<SsaName, { block: BlockId; position: number }>();
  private readonly kept = new Map<number, SsaName>();
  private readonly duplicated = new Set<number>();
  private readonly runs: Run[][];
  private readonly dominators: Dominators;

  constructor(
    private readonly original: Original,
    fn: IrFunction,
    private readonly copies: Copies,
    statements: readonly DebugStatement[],
  ) {
    for (const statement of statements) addTo(this.byBlock, statement.block, statement);
    this.dominators = new Dominators(new Cfg(fn.blocks));
    this.sightings = fn.blocks.map((block) => this.watch(block));
    const byNumber = new Map(original.fn.blocks.map((block) => [block.number, block]));
    this.runs = fn.blocks.map((block) => this.runsIn(block, byNumber.get(block.number)));
    this.findLost(new Set(this.runs.flat().map(({ source }) => source)));
  }

  /** The debug statements that go before each position of a block. The terminator's is the last. */
  place(block: Block): Map<number, PlacedDebug[]> {
    const placed = new Map<number, PlacedDebug[]>();
    for (const run of this.runs[block.id]) {
      for (const { origin } of this.lost.get(run.source) ?? []) addTo(placed, run.start, { origin, names: undefined });
      const anchors = [...run.anchors];
      let next = 0;
      for (const { origin, versions } of this.byBlock.get(run.source.number) ?? []) {
        while (next < anchors.length && anchors[next][0] < origin) next++;
        const position = anchors[next]?.[1] ?? run.end;
        const names = versions.map((version) => [version, this.valueOf(version, block.id, position, run)] as const);
        const isKnown = names.every((entry): entry is [number, SsaName] => entry[1] !== undefined);
        addTo(placed, position, { origin, names: isKnown ? new Map(names as [number, SsaName][]) : undefined });
      }
    }
    return placed;
  }

  private watch(block: Block): Map<number, Sighting[]> {
    const sightings = new Map<number, Sighting[]>();
    const define = (now: SsaName, position: number): void => {
      this.definitions.set(now, { block: block.id, position });
      if (this.original.own(now)) this.kept.set(now.version, now);
    };
    const see = (old: SsaName, sighting: Sighting): void => {
      addTo(sightings, old.version, sighting);
      if (sighting.defines && !this.original.own(sighting.now)) this.duplicated.add(old.version);
    };
    for (const phi of block.phis) {
      define(phi.result, -1);
      const old = this.copies.counterpartOf(phi);
      if (old) see(old, { position: -1, now: phi.result, defines: true });
    }
    for (const [position, statement] of block.statements.entries()) {
      if ('result' in statement && statement.result) define(statement.result, position);
      const copy = this.copies.at(statement);
      for (const [old, now] of copy?.faithful ? copy.names : [])
        if (now?.kind === 'ssa') see(old, { position, now, defines: Boolean(copy?.results.includes(old)) });
    }
    return sightings;
  }

  /** A few statements that have moved in from another block do not bring its debug statements with them. */
  private runsIn(block: Block, namesake: Block | undefined): Run[] {
    const { statements, terminator } = block;
    const origins = statements.map((statement) =>
      this.copies.at(statement)?.faithful ? originOf(statement) : undefined,
    );
    const sources = [...origins, originOf(terminator)].map((origin) => this.original.blockOf.get(origin ?? -1));
    const counts = new Map<Block | undefined, number>();
    for (const source of sources) counts.set(source, (counts.get(source) ?? 0) + 1);
    const endsAsBefore = originOf(terminator) === originOf(sources.at(-1)?.terminator ?? terminator);

    const runs: Run[] = namesake ? [{ source: namesake, start: 0, end: statements.length, anchors: new Map() }] : [];
    for (const [position, source] of sources.entries()) {
      const origin = origins[position] ?? originOf(terminator);
      if (!source || origin === undefined || (position === statements.length && !endsAsBefore)) continue;
      if (source !== namesake && (counts.get(source) ?? 0) * 2 < source.statements.length + 2) continue;
      const last = runs.at(-1);
      if (last?.source !== source || last.anchors.has(origin)) {
        if (last) last.end = position;
        runs.push({ source, start: position, end: statements.length, anchors: new Map() });
      }
      runs.at(-1)?.anchors.set(origin, position);
    }
    return runs;
  }

  private findLost(surviving: ReadonlySet<Block>): void {
    const { blocks } = this.original.fn;
    for (const block of blocks) {
      const statements = surviving.has(block) ? undefined : this.byBlock.get(block.number);
      const passed = new Set<Block>();
      let heir = block;
      while (statements && !surviving.has(heir) && heir.terminator.kind === 'goto' && !passed.has(heir)) {
        passed.add(heir);
        heir = blocks[heir.terminator.to];
      }
      for (const statement of statements ?? []) addTo(this.lost, heir, statement);
    }
  }

  private valueOf(version: number, block: BlockId, position: number, run: Run): SsaName | undefined {
    const old = this.original.names.get(version);
    if (!old || old.isDefault) return old;
    const isAvailable = (name: SsaName | undefined): boolean => {
      const defined = name && this.definitions.get(name);
      if (!defined) return name?.isDefault ?? false;
      return defined.block === block ? defined.position < position : this.dominators.dominates(defined.block, block);
    };
    const first = run.start === 0 || run === this.runs[block][0] ? -1 : run.start;
    const seen = (this.sightings[block].get(version) ?? []).filter(
      (one) => one.position >= first && one.position < run.end,
    );
    const candidates = [
      seen.findLast((one) => one.position < position)?.now,
      seen.find((one) => one.position >= position && !one.defines)?.now,
      this.duplicated.has(version) ? undefined : this.kept.get(version),
    ];
    return candidates.find(isAvailable);
  }
}
