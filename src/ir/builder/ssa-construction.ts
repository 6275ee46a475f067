/**
 * Turns assignments to mutable variables into SSA form, after Braun et al., "Simple and Efficient Construction of
 * Static Single Assignment Form". Every PHI waits until all edges are known, so nothing needs sealing, or recursion.
 */

import type { FunctionEditor } from '../editor.ts';
import { Cfg } from '../flow-graph.ts';
import { addTo } from '../maps.ts';
import { ENTRY } from '../module.ts';
import { type Operand, type SsaName, sameOperand } from '../operands.ts';
import { anyValue, type NameSource } from '../sequence.ts';
import { type BlockId, type Phi, phi } from '../statements.ts';
import type { RegisterType } from '../types.ts';

/** A scalar that can be assigned any number of times. It starts as zero, and has no address. */
export interface MutableVariable {
  readonly kind: 'mutable';
  readonly name: string;
  readonly type: RegisterType;
}

interface Merge {
  readonly variable: MutableVariable;
  readonly block: BlockId;
  readonly result: SsaName;
}

export class SsaConstruction {
  /** For each variable, its value at the end of each block, as far as the block has been built. */
  private readonly values = new Map<MutableVariable, Map<BlockId, Operand>>();
  private readonly merges: Merge[] = [];

  constructor(private readonly names: NameSource) {}

  write(variable: MutableVariable, block: BlockId, value: Operand): void {
    this.values.set(variable, (this.values.get(variable) ?? new Map()).set(block, value));
  }

  read(variable: MutableVariable, block: BlockId): Operand {
    const known = this.values.get(variable)?.get(block);
    if (known) return known;
    if (block === ENTRY) return anyValue(variable.type, this.names);
    const result = this.names.newName(variable.type, variable.name);
    this.merges.push({ variable, block, result });
    this.write(variable, block, result);
    return result;
  }

  /** Adds the PHIs that the reads need. `blockCount` blocks of the editor are complete. */
  finish(editor: FunctionEditor, blockCount: number): void {
    const cfg = new Cfg(Array.from({ length: blockCount }, (_, id) => editor.block(id)));
    const phis = new Map<Phi, BlockId>();
    // Reading at the end of a predecessor can add a merge, which this loop then meets too.
    for (const { variable, block, result } of this.merges) {
      const sources = cfg.predecessors[block].filter((from) => cfg.rank[from] >= 0);
      const incoming = sources.map((from) => ({ from, value: this.read(variable, from) }));
      phis.set(phi(result, incoming), block);
    }
    removeTrivial(phis, editor);
    const byBlock = new Map<BlockId, Phi[]>();
    for (const [merge, block] of phis) addTo(byBlock, block, merge);
    for (const [block, list] of byBlock) editor.setPhis(block, list);
  }
}

/** A PHI that merges only one value and itself is that value. */
function removeTrivial(phis: Map<Phi, BlockId>, editor: FunctionEditor): void {
  const waiting = new Map<Operand, Phi[]>();
  const pending = [...phis.keys()];
  for (let merge = pending.pop(); merge; merge = pending.pop()) {
    if (!phis.has(merge)) continue;
    const { result, incoming } = merge;
    const others = incoming.map(({ value }) => editor.resolve(value)).filter((value) => value !== result);
    const different = others.find((value) => !sameOperand(value, others[0]));
    if (different) {
      // It stays until one of these two is replaced.
      for (const value of [others[0], different]) addTo(waiting, value, merge);
      continue;
    }
    editor.replaceUses(result, others[0] ?? anyValue(result.type, editor));
    phis.delete(merge);
    for (const user of waiting.get(result) ?? []) pending.push(user);
  }
}
