/**
 * Joins two stores that fill a word of bit-fields although a load through another pointer lies between them.
 *
 *   s->flag = 1; x = m->size; s->size = x;   =>   x = m->size | (the flag, where it lies in m->size); one store
 *
 * GCC lets the load pass because the fields differ. Here types prove nothing, and two records may overlap in part, so
 * the load is given the bits of the delayed store by arithmetic on the two addresses. That takes about as many
 * operations as the two read-modify-writes that go away, and no branch.
 */
import { mayOverlap } from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { pointerTo, sizeType } from '../../ir/abi.ts';
import { alignmentAt, bitSizeOf, decompose, writableRegion } from '../../ir/access.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { isVolatile } from '../../ir/effects.ts';
import type { IrFunction } from '../../ir/module.ts';
import { constantAddress, type FieldReference, intConstant, type Operand, sameReference } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { addressOf, assign, type Load, type Statement, type Store } from '../../ir/statements.ts';
import { intType, UINT64, unsignedType } from '../../ir/types.ts';
import { hasConstantAddress } from '../../ir/walk.ts';
import type { PassContext } from '../pass.ts';
import { ones } from './bits.ts';
import { describeForwarding } from './describe.ts';
import { type AccessRules, isBitField, significance } from './places.ts';
import { nextAccess } from './writes.ts';

type FieldStore = Store & { readonly target: FieldReference };
type FieldLoad = Load & { readonly source: FieldReference };

export function forwardBitFields(analyses: Analyses, rules: AccessRules, context: PassContext): IrFunction {
  const { fn } = analyses;
  // The arithmetic needs 64-bit registers.
  if (rules.maxSize < 8) return fn;
  let editor: FunctionEditor | undefined;
  for (const { statements } of fn.blocks) {
    for (let at = 0; at < statements.length; at++) {
      const first = statements[at];
      if (!isFieldStore(first)) continue;
      const loadAt = nextAccess(statements, at);
      const lastAt = nextAccess(statements, loadAt);
      const [load, last] = [statements.at(loadAt), statements.at(lastAt)];
      if (!isFieldLoad(load) || !isFieldStore(last) || !fillWord(first.target, last.target, rules)) continue;
      if (!separates(load, first, analyses)) continue;
      if (!context.permit('loads passed', load.location, () => describeForwarding(first, load, analyses))) continue;
      editor ??= new FunctionEditor(fn);
      editor.remove(first);
      editor.replace(load, [...patchedLoad(load, first, editor, analyses), { ...first }]);
      at = lastAt;
    }
  }
  return editor?.commit() ?? fn;
}

function isFieldStore(statement: Statement | undefined): statement is FieldStore {
  return statement?.kind === 'store' && isBitField(statement.target) && !statement.volatile && !statement.nonTemporal;
}

function isFieldLoad(statement: Statement | undefined): statement is FieldLoad {
  return statement?.kind === 'load' && isBitField(statement.source) && !isVolatile(statement);
}

/** Whether two fields of one record make up a whole run of bit-fields, and that is one word that the target can store, of at most 32 bits. */
function fillWord(a: FieldReference, b: FieldReference, { unaligned }: AccessRules): boolean {
  const [low, high] = a.field.bitOffset < b.field.bitOffset ? [a, b] : [b, a];
  const bitSize = bitSizeOf(low) + bitSizeOf(high);
  const adjacent = low.field.bitOffset + bitSizeOf(low) === high.field.bitOffset && sameReference(a.of, b.of);
  if (!adjacent || low.field.bitOffset % 8 !== 0 || ![8, 16, 32].includes(bitSize)) return false;
  const access = decompose(low);
  const { start, end } = writableRegion(low, access);
  if (end - start !== bitSize) return false;
  return unaligned || alignmentAt(access, access.bitOffset / 8) * 8 >= bitSize;
}

/** Whether the load stands in the store's way only in case two records of one type overlap in part. */
function separates({ source }: FieldLoad, { target }: FieldStore, { alias }: Analyses): boolean {
  if (source.of.type !== target.of.type || source.field === target.field) return false;
  const [read, written] = [alias.extentOf(source), alias.extentOf(target)];
  return read.anchor !== written.anchor && mayOverlap(read, written) && read.bitSize + written.bitSize <= 56;
}

/** Gives the load's result the value that it would have after the store. */
function patchedLoad(load: FieldLoad, store: FieldStore, editor: FunctionEditor, { abi }: Analyses): Statement[] {
  const code = new Sequence(editor, load.location);
  const recordOf = ({ of }: FieldReference): Operand => {
    if (hasConstantAddress(of)) return constantAddress(of, abi);
    if (of.kind === 'dereference' && of.offset === 0 && !of.index) return of.pointer;
    const address = editor.newName(pointerTo(of.type, abi));
    code.push(addressOf(address, of, load.location));
    return address;
  };
  const [written, read] = [bitSizeOf(store.target), bitSizeOf(load.source)];
  const records = [recordOf(store.target), recordOf(load.source)];
  if (abi.byteOrder === 'big') records.reverse();
  // The store's lowest bit lies `8 * distance + gap` above the load's. They overlap from `nearest` to below `beyond`.
  const distance = code.operation('pointerDiff', intType(abi.pointerBits, true), records);
  const gap =
    significance(store.target.field.bitOffset, written, abi.byteOrder) -
    significance(load.source.field.bitOffset, read, abi.byteOrder);
  const nearest = Math.floor((-written - gap) / 8) + 1;
  const beyond = Math.ceil((read - gap) / 8);
  const steps = code.binary('sub', code.convert(distance, sizeType(abi)), nearest);
  const shift = code.binary('shl', code.binary('min', steps, beyond - nearest), 3);
  const lowest = 8 * nearest + gap;
  const moved = (bits: Operand): Operand =>
    code.binary('shr', code.binary('shl', code.binary('shl', bits, Math.max(lowest, 0)), shift), Math.max(-lowest, 0));

  const widened = (value: Operand): Operand => code.convert(code.convert(value, unsignedType(value.type)), UINT64);
  let result = widened(code.load(load.source));
  const value = widened(store.value);
  const setsAll = value.kind === 'int' && value.value === ones(written);
  if (!setsAll) {
    const mask = moved(intConstant(UINT64, ones(written)));
    result = code.binary('and', result, code.operation('not', UINT64, [mask]));
  }
  if (value.kind !== 'int' || value.value !== 0n) result = code.binary('or', result, moved(value));
  code.push(assign(load.result, 'convert', [result], load.location));
  return code.statements;
}
