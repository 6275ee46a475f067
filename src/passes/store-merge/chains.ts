/** Gathers writes that can all be delayed until the last of them. */

import { type Extent, isVisibleToCalls, mayOverlap, mayShareObject } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import type { Origin } from '../../analysis/origins.ts';
import { isVolatile, onlyComputes } from '../../ir/effects.ts';
import type { Block } from '../../ir/module.ts';
import type { BlockId, Instruction, Statement } from '../../ir/statements.ts';
import { tagsConflict } from '../../ir/tags.ts';
import { BOUNDED_ALIAS } from './bounded-alias.ts';
import { isPacked } from './places.ts';
import { findRejoin } from './rejoin.ts';
import type { Timeline } from './timeline.ts';
import { blockFunctionOf, type Write, writeAt, writtenReference } from './writes.ts';

/** Writes that overlap or touch. Every byte from `start` to `end` is written, or lies in a written run of bit-fields. */
export interface Group {
  start: number;
  end: number;
  readonly writes: Write[];
}

/** The delayed writes to one anchor, which is the address that their offsets are measured from. */
interface Chain {
  readonly anchor: number;
  readonly origin: Origin;
  groups: Group[];
  length: number;
}

export type Obstacle = 'reads' | 'writes' | 'call' | 'volatile' | 'branch' | 'max-stores' | 'max-chains';

/** Why a group could be delayed no further. */
export interface Ending {
  readonly obstacle: Obstacle;
  readonly instruction: Instruction;
}

interface ChainClient {
  readonly maxSize: number;
  readonly maxStores: number;
  readonly maxChains: number;
  /** Called when a group of two or more writes ends, before any later statement is looked at. */
  merge(group: Group): void;
  /** Called for a write that would have joined a group if the group had not ended. */
  separated(write: Write, ending: Ending): void;
}

/** Arms with more statements than this end every chain, which keeps nested branches from being read many times. */
const MAX_ARM_STATEMENTS = 256;

export class ChainFinder {
  /** The open chains, oldest first. */
  private chains: Chain[] = [];
  /** By anchor: the groups that ended last. */
  private readonly ended = new Map<number, { groups: Group[]; ending: Ending; block: BlockId }>();
  private block: BlockId = 0;

  constructor(
    private readonly analyses: Analyses,
    private readonly timeline: Timeline,
    private readonly client: ChainClient,
  ) {}

  run(): void {
    const { fn, cfg } = this.analyses;
    const done = new Uint8Array(fn.blocks.length);
    for (const first of cfg.reversePostorder) {
      if (done[first]) continue;
      this.timeline.startRun();
      for (let next: BlockId | undefined = first; next !== undefined; next = this.leave(fn.blocks[next], done)) {
        this.block = next;
        done[next] = 1;
        const { statements } = fn.blocks[next];
        if (this.chains.length === 0 && !hasNarrowWrite(statements, this.client.maxSize)) {
          for (const statement of statements) this.timeline.record(statement);
        } else for (let at = 0; at < statements.length; at++) this.visit(statements, at);
      }
    }
  }

  /** Carries the open chains to the block where this block's paths rejoin, and returns it. With none, the chains end. */
  private leave({ id, terminator }: Block, done: Uint8Array): BlockId | undefined {
    if (this.chains.length === 0) return undefined;
    const { fn, cfg } = this.analyses;
    const rejoin = findRejoin(id, cfg);
    const arms = rejoin?.arms.map((arm) => fn.blocks[arm].statements) ?? [];
    if (!rejoin || done[rejoin.join] || arms.reduce((sum, { length }) => sum + length, 0) > MAX_ARM_STATEMENTS) {
      this.endAll('branch', terminator);
      return undefined;
    }
    for (const statements of arms) {
      for (const statement of statements) {
        this.delayPast(statement);
        this.timeline.recordOptional(statement);
      }
    }
    return rejoin.join;
  }

  private visit(statements: readonly Statement[], at: number): void {
    const statement = statements[at];
    if (onlyComputes(statement)) return;
    const opens = mayOpenChain(statements, at);
    const skipped = isVolatile(statement) || (!opens && this.chains.length === 0);
    const reference = skipped ? undefined : writtenReference(statement, this.analyses);
    if (!reference) this.delayPast(statement);
    else {
      if (statement.kind === 'copy' || statement.kind === 'call') {
        for (const read of this.analyses.get(BOUNDED_ALIAS).effectsOf(statement).reads)
          this.endAt(read, 'reads', statement);
      }
      this.add(writeAt(reference, statement, this.timeline.now, this.analyses), opens);
    }
    this.timeline.record(statement);
  }

  /** Takes the chains past a statement that joins none of them, ending the groups that cannot be delayed past it. */
  private delayPast(statement: Statement): void {
    if (this.chains.length === 0 || onlyComputes(statement)) return;
    if (isVolatile(statement)) {
      this.endAll('volatile', statement);
      return;
    }
    const { reads, writes, opaque } = this.analyses.get(BOUNDED_ALIAS).effectsOf(statement);
    for (const extent of reads) this.endAt(extent, 'reads', statement);
    for (const extent of writes) this.endAt(extent, 'writes', statement);
    if (!opaque) return;
    for (const chain of this.chains)
      if (isVisibleToCalls(chain.origin)) this.end(chain, chain.groups, 'call', statement);
  }

  private add(write: Write, opens: boolean): void {
    const { statement, extent } = write;
    let chain: Chain | undefined;
    for (const other of this.chains) {
      const sameAnchor = other.anchor === extent.anchor;
      if (sameAnchor && other.origin === extent.origin) chain = other;
      else if (sameAnchor || mayShareObject(other.origin, extent.origin)) {
        this.end(other, other.groups, 'writes', statement);
      }
    }
    if (chain && chain.length >= this.client.maxStores) {
      this.end(chain, chain.groups, 'max-stores', statement);
      chain = undefined;
    }
    if (!chain) {
      if (!opens) return;
      const [oldest] = this.chains;
      if (this.chains.length >= this.client.maxChains) this.end(oldest, oldest.groups, 'max-chains', statement);
      chain = { anchor: extent.anchor, origin: extent.origin, groups: [], length: 0 };
      this.chains.push(chain);
    }
    this.reportSeparation(write);
    join(chain, write);
  }

  private reportSeparation(write: Write): void {
    const ended = this.ended.get(write.extent.anchor);
    const neighbour = ended?.groups.find((group) => touches(group, write));
    if (!ended || !neighbour || neighbour.writes.some(({ extent }) => mayOverlap(extent, write.extent))) return;
    this.ended.delete(write.extent.anchor);
    if (this.analyses.dominators.dominates(ended.block, this.block)) {
      this.client.separated(write, ended.ending);
    }
  }

  /** Ends the groups that an access may overlap. */
  private endAt(extent: Extent, obstacle: Obstacle, statement: Statement): void {
    for (const chain of this.chains) {
      if (chain.anchor !== extent.anchor) {
        if (!mayShareObject(chain.origin, extent.origin)) continue;
        const tag = statement.kind === 'load' ? statement.tag : undefined;
        const seen = chain.groups.filter(({ writes }) =>
          writes.some((write) => write.statement.kind !== 'store' || tagsConflict(write.statement.tag, tag)),
        );
        if (seen.length > 0) this.end(chain, seen, obstacle, statement);
        continue;
      }
      const overlapping = chain.groups.filter((group) => overlaps(group, extent));
      if (overlapping.length > 0) this.end(chain, overlapping, obstacle, statement);
    }
  }

  private endAll(obstacle: Obstacle, instruction: Instruction): void {
    for (const chain of this.chains) this.end(chain, chain.groups, obstacle, instruction);
  }

  /** Hands some groups of a chain to the client. Callers loop over `this.chains`, so it is replaced and never mutated. */
  private end(chain: Chain, groups: Group[], obstacle: Obstacle, instruction: Instruction): void {
    if (groups.length === chain.groups.length) this.chains = this.chains.filter((other) => other !== chain);
    else chain.groups = chain.groups.filter((group) => !groups.includes(group));
    this.ended.set(chain.anchor, { groups, ending: { obstacle, instruction }, block: this.block });
    for (const group of groups) {
      chain.length -= group.writes.length;
      if (group.writes.length > 1) this.client.merge(group);
    }
  }
}

/** Most blocks store only whole variables and full words, and then need no alias analysis. */
function hasNarrowWrite(statements: readonly Statement[], maxSize: number): boolean {
  for (const statement of statements) {
    if (statement.kind === 'store') {
      const { target } = statement;
      if (target.kind !== 'variable' && (target.type.size < maxSize || isPacked(target))) return true;
    } else if (statement.kind === 'clear' || statement.kind === 'copy' || blockFunctionOf(statement)) return true;
  }
  return false;
}

/**
 * Whether a statement can be the first of a chain. A stored address cannot be merged. A whole variable has no neighbours,
 * so a store to it merges only with a store to a part of it that follows at once.
 */
function mayOpenChain(statements: readonly Statement[], at: number): boolean {
  const statement = statements[at];
  if (statement.kind !== 'store') return true;
  const { target, value } = statement;
  if (value.kind === 'address' || value.kind === 'function') return false;
  if (target.kind !== 'variable') return true;
  let nextAt = at + 1;
  while (nextAt < statements.length && onlyComputes(statements[nextAt])) nextAt++;
  const next = statements.at(nextAt);
  return next?.kind === 'store' && next.target.kind !== 'variable' && next.target.type.size < target.type.size;
}

function touches(group: Group, { start, end }: Write): boolean {
  return group.start <= end && start <= group.end;
}

function overlaps({ start, end, writes }: Group, extent: Extent): boolean {
  if (end * 8 <= extent.bitOffset || extent.bitOffset + extent.bitSize <= start * 8) return false;
  return writes.some((write) => mayOverlap(write.extent, extent));
}

/** Adds a write to the group that it touches, fusing groups where it touches several. */
function join(chain: Chain, write: Write): void {
  const { groups } = chain;
  let home: Group | undefined;
  for (let at = groups.length - 1; at >= 0; at--) {
    const group = groups[at];
    if (!touches(group, write)) continue;
    if (home) {
      home.writes.push(...group.writes);
      groups.splice(at, 1);
    } else home = group;
    home.start = Math.min(home.start, group.start, write.start);
    home.end = Math.max(home.end, group.end, write.end);
  }
  if (home) home.writes.push(write);
  else groups.push({ start: write.start, end: write.end, writes: [write] });
  chain.length++;
}
