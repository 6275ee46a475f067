import { type Draft, Immer } from 'immer';
import { arrangeBlocks, forwardingBlock, rebuiltBlock } from './block-order.ts';
import { addTo } from './maps.ts';
import type { Block, IrFunction, Module, ProfileCount } from './module.ts';
import type { Operand, SsaName, Variable } from './operands.ts';
import { type BlockId, goto, type Phi, type Statement, type Terminator, unreachable } from './statements.ts';
import { mapSame, type Substitution, substituteEach } from './substitution.ts';
import type { RegisterType } from './types.ts';
import { mapSuccessors, substitute } from './walk.ts';

const immer = new Immer({ autoFreeze: false });

/**
 * Changes a function or a module by assigning to a draft of it. What the recipe leaves alone is shared with the
 * original. Reading through a draft is slow, so a pass that goes over statements uses a `FunctionEditor` instead.
 */
export function edit<Edited extends IrFunction | Module>(
  original: Edited,
  recipe: (draft: Draft<Edited>) => void,
): Edited {
  return immer.produce(original, (draft) => {
    recipe(draft);
  });
}

/** What happens at one statement of the original function. */
interface Splice {
  before: Statement[];
  replacement: readonly Statement[];
  after: Statement[];
}

/** Stands for every removal, until something is inserted beside the statement. */
const REMOVAL: Splice = { before: [], replacement: [], after: [] };

/**
 * Records changes to a function, which stays as it is, and builds the changed function on `commit`.
 *
 * Statements are named by identity and blocks by their ids in the original, which hold until the commit. The commit
 * drops unreachable blocks, PHI arguments of edges that are gone, and applies `replaceUses` to new code as well.
 */
export class FunctionEditor {
  private nameCount: number;
  private nextVersion: number;
  private nextNumber = 0;
  private locals: readonly Variable[];
  private localNames: Map<string, number> | undefined;
  private blocks: Block[] | undefined;
  /** For each block, the new blocks that follow it in the listing. */
  private readonly followers = new Map<BlockId, BlockId[]>();
  private readonly splices = new Map<Statement, Splice>();
  private readonly appended = new Map<BlockId, Statement[]>();
  private readonly removedPhis = new Set<SsaName>();
  private replacements: (Operand | undefined)[] | undefined;
  private edgesChanged = false;

  constructor(readonly original: IrFunction) {
    this.nameCount = original.nameCount;
    this.nextVersion = original.nextVersion;
    this.locals = original.locals;
  }

  // Names and variables

  newName(type: RegisterType, base = ''): SsaName {
    return { kind: 'ssa', type, id: this.nameCount++, base, version: this.nextVersion++, isDefault: false };
  }

  /** Adds a local like `model`, under a name of its own. */
  newLocal(model: Variable): Variable {
    this.localNames ??= new Map(this.locals.map(({ name }) => [name, 0]));
    let { name } = model;
    let suffix = this.localNames.get(name) ?? 0;
    while (this.localNames.has(name)) name = `${model.name}.${++suffix}`;
    this.localNames.set(model.name, suffix).set(name, 0);
    const local: Variable = { ...model, name, storage: 'local', constant: false };
    if (this.locals === this.original.locals) this.locals = this.locals.slice();
    (this.locals as Variable[]).push(local);
    return local;
  }

  /** Drops locals that no statement mentions any more. */
  removeLocals(unused: (local: Variable) => boolean): void {
    const kept = this.locals.filter((local) => !unused(local));
    if (kept.length < this.locals.length) this.locals = kept;
  }

  /** Makes every use of `name` read `value`. The definition of `name` stays unless it is removed too. */
  replaceUses(name: SsaName, value: Operand): void {
    const final = this.resolve(value);
    if (final === name) return;
    this.replacements ??= new Array<Operand | undefined>(this.nameCount).fill(undefined);
    this.replacements[name.id] = final;
  }

  /** What an operand will read after the replacements so far. */
  resolve(operand: Operand): Operand {
    const { replacements } = this;
    if (!replacements) return operand;
    let final = operand;
    while (final.kind === 'ssa' && replacements[final.id]) final = replacements[final.id] as Operand;
    for (let step = operand; step !== final; ) {
      const { id } = step as SsaName;
      step = replacements[id] as Operand;
      replacements[id] = final;
    }
    return final;
  }

  // Statements

  replace(statement: Statement, replacement: readonly Statement[]): void {
    this.spliceAt(statement).replacement = replacement;
  }

  remove(instruction: Statement | Phi): void {
    if (instruction.kind === 'phi') this.removedPhis.add(instruction.result);
    else if (this.splices.has(instruction)) this.replace(instruction, REMOVAL.replacement);
    else this.splices.set(instruction, REMOVAL);
  }

  insertBefore(statement: Statement, inserted: readonly Statement[]): void {
    pushAll(this.spliceAt(statement).before, inserted);
  }

  insertAfter(statement: Statement, inserted: readonly Statement[]): void {
    pushAll(this.spliceAt(statement).after, inserted);
  }

  /** Adds statements just before a block's terminator. */
  append(block: BlockId, inserted: readonly Statement[]): void {
    if (inserted.length === 0) return;
    const list = this.appended.get(block);
    if (list) pushAll(list, inserted);
    else this.appended.set(block, inserted.slice());
  }

  /** Gives a block a whole new list. Edits at single statements still apply, wherever those statements end up. */
  setStatements(block: BlockId, statements: readonly Statement[]): void {
    const old = this.block(block);
    this.ownBlocks()[block] = rebuiltBlock(old, block, old.phis, statements, old.terminator);
  }

  // Blocks and edges

  /** A block with the PHIs, statement list and terminator set so far; edits at single statements do not show. */
  block(id: BlockId): Block {
    return (this.blocks ?? this.original.blocks)[id];
  }

  /** Adds an empty block, listed after `after` and the blocks added there before. It needs a terminator. */
  newBlock(after: BlockId, count?: ProfileCount): BlockId {
    const blocks = this.ownBlocks();
    if (this.nextNumber === 0) for (const { number } of blocks) this.nextNumber = Math.max(this.nextNumber, number + 1);
    const id = blocks.length;
    blocks.push({ ...forwardingBlock(id, this.nextNumber++, id), count, terminator: unreachable() });
    addTo(this.followers, after, id);
    this.edgesChanged = true;
    return id;
  }

  setTerminator(block: BlockId, terminator: Terminator): void {
    const old = this.block(block);
    this.ownBlocks()[block] = rebuiltBlock(old, block, old.phis, old.statements, terminator);
    this.edgesChanged ||= !sameTargets(old.terminator, terminator);
  }

  /** The arguments may come in any order. */
  setPhis(block: BlockId, phis: readonly Phi[]): void {
    const old = this.block(block);
    this.ownBlocks()[block] = rebuiltBlock(old, block, phis, old.statements, old.terminator);
    this.edgesChanged = true;
  }

  addPhi(block: BlockId, phi: Phi): void {
    this.setPhis(block, [...this.block(block).phis, phi]);
  }

  setCount(block: BlockId, count: ProfileCount | undefined): void {
    this.ownBlocks()[block] = { ...this.block(block), count };
  }

  /** Sends the edge from `from` to `oldTarget` elsewhere. The PHIs of `newTarget` need arguments for it. */
  redirectEdge(from: BlockId, oldTarget: BlockId, newTarget: BlockId): void {
    this.setTerminator(
      from,
      mapSuccessors(this.block(from).terminator, (to) => (to === oldTarget ? newTarget : to)),
    );
  }

  /** Tells the PHIs of `block` that what came from `oldSource` now comes from `newSource`. */
  moveIncoming(block: BlockId, oldSource: BlockId, newSource: BlockId): void {
    const move = (phi: Phi): Phi => ({
      ...phi,
      incoming: phi.incoming.map((entry) =>
        entry.from === oldSource ? { from: newSource, value: entry.value } : entry,
      ),
    });
    this.setPhis(block, this.block(block).phis.map(move));
  }

  /** Puts a new, empty block on an edge. */
  splitEdge(from: BlockId, to: BlockId): BlockId {
    const middle = this.newBlock(from);
    this.setTerminator(middle, goto(to));
    this.redirectEdge(from, to, middle);
    this.moveIncoming(to, from, middle);
    return middle;
  }

  /** The changed function, or the original itself when nothing changed. */
  commit(): IrFunction {
    const { original, locals } = this;
    let blocks: readonly Block[] = this.blocks ?? original.blocks;
    if (this.splices.size + this.appended.size + this.removedPhis.size > 0 || this.replacements) {
      const substitution = this.replacements && { name: (name: SsaName) => this.resolve(name) };
      blocks = mapSame(blocks, (block) => this.rebuild(block, substitution));
    }
    if (this.edgesChanged) blocks = arrangeBlocks(blocks, this.listingOrder());
    const same = blocks.length === original.blocks.length && blocks.every((block, id) => block === original.blocks[id]);
    if (same && locals === original.locals) return original;

    return { ...original, blocks, locals, nameCount: this.nameCount, nextVersion: this.nextVersion };
  }

  private rebuild(block: Block, substitution: Substitution | undefined): Block {
    let { phis, terminator } = block;
    if (this.removedPhis.size > 0 && phis.length > 0) phis = this.withoutRemoved(phis);
    let statements = this.spliced(block);
    if (substitution) {
      phis = substituteEach<Phi>(phis, substitution, substitute);
      statements = substituteEach<Statement>(statements, substitution, substitute);
      terminator = substitute(terminator, substitution);
    }
    const same = phis === block.phis && statements === block.statements && terminator === block.terminator;
    return same ? block : rebuiltBlock(block, block.id, phis, statements, terminator);
  }

  private withoutRemoved(phis: readonly Phi[]): readonly Phi[] {
    const kept = phis.filter(({ result }) => !this.removedPhis.has(result));
    return kept.length < phis.length ? kept : phis;
  }

  private spliced({ id, statements }: Block): readonly Statement[] {
    let result: Statement[] | undefined;
    for (let index = 0; index < statements.length && this.splices.size > 0; index++) {
      const splice = this.splices.get(statements[index]);
      if (!splice) result?.push(statements[index]);
      else {
        result ??= statements.slice(0, index);
        if (splice === REMOVAL) continue;
        pushAll(result, splice.before);
        pushAll(result, splice.replacement);
        pushAll(result, splice.after);
      }
    }
    const appended = this.appended.size > 0 ? this.appended.get(id) : undefined;
    return appended ? (result ?? statements).concat(appended) : (result ?? statements);
  }

  private listingOrder(): BlockId[] {
    const originals = this.original.blocks.map(({ id }) => id);
    if (this.followers.size === 0) return originals;
    const order: BlockId[] = [];
    const pending = originals.reverse();
    for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
      order.push(id);
      const followers = this.followers.get(id);
      if (followers) pushAll(pending, followers.toReversed());
    }
    return order;
  }

  private spliceAt(statement: Statement): Splice {
    let splice = this.splices.get(statement);
    if (!splice || splice === REMOVAL) {
      splice = { before: [], replacement: splice ? [] : [statement], after: [] };
      this.splices.set(statement, splice);
    }
    return splice;
  }

  private ownBlocks(): Block[] {
    this.blocks ??= this.original.blocks.slice();
    return this.blocks;
  }
}

function sameTargets(a: Terminator, b: Terminator): boolean {
  return a.kind === 'branch' && b.kind === 'branch' && a.ifTrue === b.ifTrue && a.ifFalse === b.ifFalse;
}

/** Spreading a long list into `push` would overflow the stack. */
function pushAll<T>(list: T[], added: readonly T[]): void {
  for (const element of added) list.push(element);
}
