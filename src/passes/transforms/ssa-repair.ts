import type { Analyses } from '../../analysis/analyses.ts';
import { FRONTIERS } from '../../analysis/frontiers.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { addTo } from '../../ir/maps.ts';
import { type Block, ENTRY, type IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { anyValue } from '../../ir/sequence.ts';
import { type BlockId, type Incoming, incomingValue, type Phi, phi } from '../../ir/statements.ts';
import { mapSame, type Substitution } from '../../ir/substitution.ts';
import { resultOf, substitute } from '../../ir/walk.ts';

/** For each name, the other names that also define it. No name is listed twice. */
export type Redefinitions = ReadonlyMap<SsaName, readonly SsaName[]>;

/**
 * Makes every use of a name read whichever of its definitions ran last, and adds the PHIs that this takes.
 *
 *   if (c) x_1 = 1; else x_2 = 2;       =>   if (c) x_1 = 1; else x_2 = 2;
 *   use (x_1);   with x_1 -> [x_2]           x_3 = PHI <x_1, x_2>; use (x_3);
 *
 * Every path to a use must pass a definition, unless no statement defines the name itself: then it starts as zero.
 * The whole function is walked, so a pass collects its names and calls this once. Edges and block ids stay.
 */
export function repairSsa(analyses: Analyses, redefinitions: Redefinitions): IrFunction {
  if (redefinitions.size === 0) return analyses.fn;
  const repair = new Repair(analyses);
  for (const [name, others] of redefinitions) repair.declare(name, others);
  return repair.run();
}

/** A name that is defined more than once. */
interface Family {
  readonly name: SsaName;
  current: Reaching | undefined;
}

/** A place where definitions meet. It becomes a PHI only if something reads it. */
interface Join {
  readonly kind: 'join';
  readonly family: Family;
  readonly block: BlockId;
  readonly incoming: { from: BlockId; value: Reaching | undefined }[];
  result: SsaName | undefined;
}

type Reaching = Operand | Join;

class Repair implements Substitution {
  private readonly editor: FunctionEditor;
  /** Each family, by the id of any of its names. */
  private readonly families: (Family | undefined)[];
  private readonly joins = new Map<BlockId, Join[]>();
  private readonly neededJoins: Join[] = [];
  /** The arguments of existing PHIs that change, by the block they come from. */
  private readonly newArguments = new Map<Phi, Map<BlockId, Operand>>();
  private readonly shadowed: { block: BlockId; family: Family; value: Reaching | undefined }[] = [];

  constructor(private readonly analyses: Analyses) {
    this.editor = new FunctionEditor(analyses.fn);
    this.families = new Array<Family | undefined>(analyses.fn.nameCount).fill(undefined);
  }

  declare(name: SsaName, others: readonly SsaName[]): void {
    const { definitions, dominators } = this.analyses;
    const initial = name.isDefault ? name : anyValue(name.type, this.editor);
    const family: Family = { name, current: definitions.of(name) ? undefined : initial };
    const names = [name, ...others];
    for (const { id } of names) this.families[id] = family;

    const blocks = names.filter((each) => definitions.of(each)).map((each) => definitions.blockOf(each));
    let root = family.current ? ENTRY : blocks[0];
    for (const block of blocks) while (!dominators.dominates(root, block)) root = dominators.parent[root];
    for (const block of this.analyses.get(FRONTIERS).iterated(blocks, root)) {
      const join: Join = { kind: 'join', family, block, incoming: [], result: undefined };
      addTo(this.joins, block, join);
    }
  }

  run(): IrFunction {
    const { fn, dominators } = this.analyses;
    const { shadowed } = this;
    for (const id of dominators.preorder) {
      for (let last = shadowed.at(-1); last && !dominators.dominates(last.block, id); last = shadowed.at(-1)) {
        last.family.current = last.value;
        shadowed.pop();
      }
      this.renameBlock(fn.blocks[id]);
      for (const successor of this.analyses.cfg.successors[id]) this.renameEdge(id, fn.blocks[successor]);
    }
    this.writePhis();
    return this.editor.commit();
  }

  name(name: SsaName): Operand {
    const family = this.families[name.id];
    return family?.name === name ? this.read(family.current, family) : name;
  }

  private renameBlock({ id, phis, statements, terminator }: Block): void {
    for (const join of this.joins.get(id) ?? []) this.define(join.family, join, id);
    for (const { result } of phis) this.define(this.families[result.id], result, id);
    const renamed = mapSame(statements, (statement) => {
      const changed = substitute(statement, this);
      const result = resultOf(statement);
      if (result) this.define(this.families[result.id], result, id);
      return changed;
    });
    if (renamed !== statements) this.editor.setStatements(id, renamed);
    const renamedTerminator = substitute(terminator, this);
    if (renamedTerminator !== terminator) this.editor.setTerminator(id, renamedTerminator);
  }

  private renameEdge(from: BlockId, to: Block): void {
    for (const join of this.joins.get(to.id) ?? []) join.incoming.push({ from, value: join.family.current });
    for (const existing of to.phis) {
      const old = incomingValue(existing, from);
      const value = old.kind === 'ssa' ? this.name(old) : old;
      if (value === old) continue;
      this.newArguments.set(existing, (this.newArguments.get(existing) ?? new Map()).set(from, value));
    }
  }

  private define(family: Family | undefined, value: Reaching, block: BlockId): void {
    if (!family) return;
    this.shadowed.push({ block, family, value: family.current });
    family.current = value;
  }

  private read(value: Reaching | undefined, { name }: Family): Operand {
    if (!value) throw new RangeError(`a path reaches a use of ${name.base}_${name.version} without a definition`);
    if (value.kind !== 'join') return value;
    if (!value.result) {
      value.result = this.editor.newName(name.type, name.base);
      this.neededJoins.push(value);
    }
    return value.result;
  }

  private writePhis(): void {
    const added = new Map<BlockId, Phi[]>();
    // Reading the arguments of one join may lengthen the list.
    for (const { family, block, incoming, result } of this.neededJoins) {
      const values = incoming.map(({ from, value }): Incoming => ({ from, value: this.read(value, family) }));
      const made = phi(result as SsaName, values);
      addTo(added, block, made);
    }
    const update = (old: Phi): Phi => {
      const changed = this.newArguments.get(old);
      if (!changed) return old;
      const incoming = old.incoming.map(({ from, value }) => ({ from, value: changed.get(from) ?? value }));
      return phi(old.result, incoming, old.location);
    };
    for (const { id, phis } of this.analyses.fn.blocks) {
      const updated = mapSame(phis, update);
      if (updated !== phis || added.has(id)) this.editor.setPhis(id, updated.concat(added.get(id) ?? []));
    }
  }
}
