/** Turns plans into statements. The use graph then removes the code that only fed what they replace. */
import { charType, pointerTo } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { constantAddress, dereference, type Operand, type Reference } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { type Assign, addressOf, assign, clear, copy, store } from '../../ir/statements.ts';
import { arrayType, type Type, UINT8 } from '../../ir/types.ts';
import type { UseGraph } from '../transforms/use-graph.ts';
import type { Expression, WideLoad } from './expressions.ts';
import type { Address } from './places.ts';
import type { Merge, NewStore } from './plan.ts';

export function applyMerge(graph: UseGraph, { removed, stores }: Merge): void {
  const emitted = stores.map((added) => ({ after: added.after.statement, code: emitStore(graph, added) }));
  // Of two stores that follow one statement, the one inserted last comes first.
  for (const { after, code } of emitted.reverse()) graph.insertAfter(graph.slotHolding(after), code.statements);
  for (const { statement } of removed) {
    const slot = graph.slotHolding(statement);
    // The `mem*` functions return their first argument.
    if (statement.kind === 'call' && statement.result)
      graph.replace(slot, assign(statement.result, 'copy', [statement.args[0] as Operand], statement.location));
    else graph.delete(slot);
  }
}

/** Makes a statement take its result from `value`. */
export function replaceValue(graph: UseGraph, { result, location }: Assign, value: Expression): void {
  const code = new Sequence(graph.editor, location);
  const operand = emit(graph, value, code);
  const last = assign(result, operand.type === result.type ? 'copy' : 'convert', [operand], location);
  graph.replace(graph.slotOf(result), last, code.statements);
}

function emitStore(graph: UseGraph, { address, size, value, after }: NewStore): Sequence {
  const { location } = after.statement;
  const code = new Sequence(graph.editor, location);
  if (value.kind !== 'bulk') {
    const operand = emit(graph, value, code);
    code.push(store(referenceTo(graph, address, value.type, code), operand, location));
    return code;
  }
  const type = arrayType(charType(graph.analyses.abi), size);
  const target = referenceTo(graph, address, type, code);
  if (value.text === undefined) code.push(clear(target, location));
  else code.push(copy(target, { kind: 'string', type, bytes: value.text.replace(/\0+$/, '') }, location));
  return code;
}

/** Computes a value in `code`, apart from its loads, which go to their own places. */
function emit(graph: UseGraph, value: Expression, code: Sequence): Operand {
  if (value.kind === 'given') return value.operand;
  if (value.kind === 'load') return emitLoad(graph, value);
  const operands = value.operands.map((operand) => emit(graph, operand, code));
  return code.operation(value.operator, value.type, operands);
}

function emitLoad(graph: UseGraph, { address, type, before }: WideLoad): Operand {
  const code = new Sequence(graph.editor, before.location);
  const value = code.load(referenceTo(graph, address, type, code));
  graph.insertBefore(graph.slotHolding(before), code.statements);
  return value;
}

/** A `MEM` holds one index, so `code` adds any others to the pointer. */
function referenceTo(graph: UseGraph, { near, offset, align }: Address, type: Type, code: Sequence): Reference {
  const { abi } = graph.analyses;
  const { base, terms, bitOffset } = decompose(near.reference);
  let pointer = base.kind === 'variable' || base.kind === 'string' ? constantAddress(base, abi) : base;
  for (const { index, stride } of terms.slice(0, -1)) {
    const result = graph.editor.newName(pointerTo(UINT8, abi));
    code.push(addressOf(result, { ...dereference(UINT8, pointer, 0, 1, abi), index, scale: stride }, code.location));
    pointer = result;
  }
  const reference = dereference(type, pointer, offset + (bitOffset - near.extent.bitOffset) / 8, align, abi);
  const last = terms.at(-1);
  return last ? { ...reference, index: last.index, scale: last.stride } : reference;
}
