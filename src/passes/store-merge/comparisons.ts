/**
 * Replaces a chain of tests that compare neighbouring loads with constants by one test of a wider load.
 *
 *   if (p->a == 1 && p->b == 2)   =>   if (MEM <unsigned short> [p] == 513)
 */

import { mayWrite } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { decompose } from '../../ir/access.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { isObservable } from '../../ir/effects.ts';
import { bitPosition } from '../../ir/image.ts';
import { isPowerOfTwo, lowMask } from '../../ir/integers.ts';
import type { Block, IrFunction } from '../../ir/module.ts';
import type { Reference } from '../../ir/operands.ts';
import {
  constantAddress,
  dereference,
  intConstant,
  isOperand,
  rootOf,
  sameOperand,
  sameReference,
} from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import type { BlockId, Load, Phi, Statement } from '../../ir/statements.ts';
import { branch, incomingValue } from '../../ir/statements.ts';
import type { IntType } from '../../ir/types.ts';
import { intType } from '../../ir/types.ts';
import type { PassContext } from '../pass.ts';
import type { Declined } from '../remarks.ts';
import { declined } from '../remarks.ts';
import { NewEdges } from '../transforms/edges.ts';
import type { AccessRules } from './places.ts';
import { alignmentAt, alignmentOf, placeOf } from './places.ts';
import { coversBytes } from './wide-loads.ts';

/** A block that goes on to `next` when a loaded value equals a constant, and otherwise to `exit`. */
interface Link {
  readonly block: Block;
  readonly load: Load;
  readonly value: bigint;
  readonly next: BlockId;
  readonly exit: BlockId;
}

export function mergeTests(analyses: Analyses, rules: AccessRules, { permit, remarks }: PassContext): IrFunction {
  const { fn, cfg } = analyses;
  const editor = new FunctionEditor(fn);
  const merged = new Uint8Array(fn.blocks.length);
  const edges = new NewEdges();
  for (const id of cfg.reversePostorder) {
    const chain = merged[id] ? [] : chainFrom(fn.blocks[id], analyses, rules.maxSize);
    let refusal: Declined | undefined;
    for (; chain.length > 1; chain.pop()) {
      const word = wordOf(chain, analyses, rules);
      if (word?.kind === 'declined') refusal = word;
      if (word?.kind !== 'word') continue;
      refusal = undefined;
      if (
        permit(
          'test groups',
          chain[0].block.terminator,
          `merged ${chain.length} tests into 1 (${word.source.type.size} bytes)`,
        )
      ) {
        replaceChain(editor, chain, word, edges);
        for (const { block } of chain) merged[block.id] = 1;
      }
      break;
    }
    if (refusal) remarks.missed(fn.blocks[id].terminator, `tests of neighbouring loads not merged: ${refusal.reason}`);
  }
  edges.applyTo(editor);
  return editor.commit();
}

function linkAt(block: Block, { definitions }: Analyses): Link | undefined {
  const test = block.terminator;
  if (test.kind !== 'branch' || (test.comparison !== 'eq' && test.comparison !== 'ne')) return undefined;
  const load = definitions.of(test.left);
  if (load?.kind !== 'load' || load.volatile || load.result.type.kind !== 'int' || test.right.kind !== 'int')
    return undefined;
  const [next, exit] = test.comparison === 'eq' ? [test.ifTrue, test.ifFalse] : [test.ifFalse, test.ifTrue];
  return next === exit ? undefined : { block, load, value: test.right.value, next, exit };
}

/** Each later link does nothing but load what it tests, and leaves just as the first does. */
function chainFrom(head: Block, analyses: Analyses, maxLength: number): Link[] {
  const { fn, cfg } = analyses;
  const first = linkAt(head, analyses);
  const chain = first ? [first] : [];
  while (first && chain.length < maxLength) {
    const block = fn.blocks[chain[chain.length - 1].next];
    const link = cfg.predecessors[block.id].length === 1 && block.phis.length === 0 && linkAt(block, analyses);
    if (!link || link.exit !== first.exit) break;
    const onlyTests = block.statements.every(
      (each) => each === link.load && analyses.uses.count(link.load.result) === 1,
    );
    const agrees = (phi: Phi): boolean => sameOperand(incomingValue(phi, head.id), incomingValue(phi, block.id));
    if (!onlyTests || !fn.blocks[first.exit].phis.every(agrees)) break;
    chain.push(link);
  }
  return chain;
}

/** The tests all pass just when the bits of `source` under `mask` are `value`. */
interface Word {
  readonly kind: 'word';
  readonly source: Reference;
  readonly mask: bigint;
  readonly value: bigint;
}

/** Undefined unless the loads are apart, and have bits in each byte of one word. */
function wordOf(chain: readonly Link[], analyses: Analyses, rules: AccessRules): Word | Declined | undefined {
  const places = chain.map(({ load }) => placeOf(load.source, analyses));
  const [first] = places;
  const start = Math.min(...places.map((place) => place.start));
  const size = Math.max(...places.map(({ end }) => end)) - start;
  if (size > rules.maxSize || !isPowerOfTwo(BigInt(size))) return undefined;
  let [mask, value] = [0n, 0n];
  for (const [
    at,
    {
      extent: { anchor, bitOffset, bitSize },
    },
  ] of places.entries()) {
    const shift = BigInt(bitPosition(bitOffset - start * 8, bitSize, size * 8, analyses.abi.byteOrder));
    const bits = lowMask(bitSize) << shift;
    if (anchor !== first.extent.anchor || (mask & bits) !== 0n || chain[at].load.result.type.bits !== bitSize)
      return undefined;
    mask |= bits;
    value |= (chain[at].value << shift) & bits;
  }
  if (!coversBytes(places, start, start + size)) return undefined;

  // A later load need not run, so what it expects of the address may not hold.
  const align = alignmentAt(alignmentOf([first], analyses), start);
  if (align < size && !rules.unaligned) return declined('a wider load would be misaligned');
  const obstacle = whyUnreadable(chain, align >= size, analyses);
  if (obstacle) return declined(obstacle);
  const { base, terms, bitOffset } = decompose(first.reference);
  if (terms.length > 1) return undefined;
  const { abi } = analyses;
  const pointer = isOperand(base) ? base : constantAddress(base, abi);
  const source = dereference(
    intType(size * 8, false),
    pointer,
    start + (bitOffset - first.extent.bitOffset) / 8,
    align,
    abi,
  );
  return {
    kind: 'word',
    source: terms[0] ? { ...source, index: terms[0].index, scale: terms[0].stride } : source,
    mask,
    value,
  };
}

/**
 * The wide load goes at the end of the first block. A later link's load need not have run, so it may join only as
 * another field of the same record, in an aligned word, which cannot cross into memory that does not exist.
 */
function whyUnreadable(chain: readonly Link[], isAligned: boolean, { alias }: Analyses): string | undefined {
  const { statements } = chain[0].block;
  for (const [at, { block, load }] of chain.entries()) {
    if (at > 0 && block.statements.length > 0) {
      const [own, first] = [recordOf(load), recordOf(chain[0].load)];
      if (!isAligned || !own || !first || !sameReference(own, first)) return 'the later bytes need not exist';
      continue;
    }
    const place = statements.lastIndexOf(load);
    const extent = alias.extentOf(load.source);
    const disturbs = (statement: Statement): boolean =>
      isObservable(statement) || mayWrite(alias.effectsOf(statement), extent);
    if (place < 0 || statements.slice(place + 1).some(disturbs))
      return 'a statement after one of them may write its bytes';
  }
  return undefined;
}

function replaceChain(
  editor: FunctionEditor,
  chain: readonly Link[],
  { source, mask, value }: Word,
  edges: NewEdges,
): void {
  const [{ block, exit }] = chain;
  const last = chain[chain.length - 1];
  const code = new Sequence(editor, block.terminator.location);
  const word = code.binary('and', code.load(source), mask);
  editor.append(block.id, code.statements);
  editor.setTerminator(
    block.id,
    branch('eq', word, intConstant(word.type as IntType, value), last.next, exit, code.location),
  );
  edges.add(
    block.id,
    last.next,
    editor.original.blocks[last.next].phis.map((phi) => incomingValue(phi, last.block.id)),
  );
}

/** The record of which a load reads a field, if it lies in a variable or is reached as `p->`, and so exists as a whole. */
function recordOf({ source }: Load): Reference | undefined {
  if (source.kind !== 'field') return undefined;
  const root = rootOf(source);
  if (root.kind !== 'dereference') return source.of;
  const { type } = root.pointer;
  return root.offset === 0 && type.kind === 'pointer' && type.pointee === root.type ? source.of : undefined;
}
