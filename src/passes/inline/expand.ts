import type { FunctionEditor } from '../../ir/editor.ts';
import type { Location } from '../../ir/errors.ts';
import { type Block, ENTRY, type IrFunction } from '../../ir/module.ts';
import { isOperand, type Operand, type Reference, type SsaName } from '../../ir/operands.ts';
import { anyValue } from '../../ir/sequence.ts';
import {
  assign,
  type BlockId,
  type Call,
  clobber,
  copy,
  goto,
  type Incoming,
  load,
  phi,
  type Return,
  type Statement,
  store,
} from '../../ir/statements.ts';
import { substitute } from '../../ir/walk.ts';
import { cloneBlocks, cloneStatements, Renaming } from '../transforms/clone.ts';

/** No name of the callee may survive in the copy, so its uninitialized ones become zero. */
class CalleeRenaming extends Renaming {
  override name(name: SsaName): Operand {
    return this.values.get(name) ?? anyValue(name.type, this.names);
  }
}

/** Rebuilds a block with bodies in place of some calls. Returns the block that now ends with its terminator. */
export function expandCalls(
  editor: FunctionEditor,
  block: Block,
  callees: ReadonlyMap<Statement, IrFunction>,
): BlockId {
  let current = block.id;
  let code: Statement[] = [];
  for (const statement of block.statements) {
    const callee = callees.get(statement);
    if (!callee || statement.kind !== 'call') {
      code.push(statement);
      continue;
    }
    const renaming = enterFrame(editor, statement, callee, code);
    // The callee's variables end with the call, so their room can be reused, and the next call starts afresh.
    const endings = [...renaming.variables.values()].map((local) => clobber(local, true, statement.location));
    const { statements, terminator } = callee.blocks[ENTRY];
    if (terminator.kind === 'return') {
      for (const cloned of cloneStatements(statements, renaming)) code.push(cloned);
      code.push(...deliver(editor, substitute(terminator, renaming), statement.result ?? statement.target));
      for (const ending of endings) code.push(ending);
      continue;
    }
    const { entry, exit } = copyBody(editor, statement, callee, renaming, block);
    editor.setStatements(current, code);
    editor.setTerminator(current, goto(entry, statement.location));
    current = exit;
    code = endings;
  }
  editor.setStatements(current, code);
  if (current !== block.id) editor.setTerminator(current, block.terminator);
  return current;
}

/** Gives the callee's parameters and locals a place in the caller. */
function enterFrame(editor: FunctionEditor, { args, location }: Call, callee: IrFunction, code: Statement[]): Renaming {
  const renaming = new CalleeRenaming(editor);
  callee.parameters.forEach(({ value: parameter }, at) => {
    const argument = args[at];
    if (parameter.kind === 'variable') {
      const local = editor.newLocal(parameter);
      renaming.variables.set(parameter, local);
      code.push(move(local, argument, location));
    } else if (isOperand(argument)) renaming.values.set(parameter, argument);
    else code.push(move(renaming.define(parameter), argument, location));
  });
  for (const local of callee.locals) renaming.variables.set(local, editor.newLocal(local));
  return renaming;
}

function copyBody(editor: FunctionEditor, call: Call, callee: IrFunction, renaming: Renaming, { id, count }: Block) {
  // Counts compare only within one function.
  const blocks = callee.blocks.map((block) => ({ ...block, count: undefined }));
  const copies = cloneBlocks(editor, blocks, id, renaming);
  const exit = editor.newBlock(id, count);
  const results: Incoming[] = [];
  for (const from of copies.values()) {
    const { terminator } = editor.block(from);
    if (terminator.kind !== 'return') continue;
    const value = call.result && editor.newName(call.result.type, call.result.base);
    editor.append(from, deliver(editor, terminator, value ?? call.target));
    editor.setTerminator(from, goto(exit, terminator.location));
    if (value) results.push({ from, value });
  }
  if (call.result) editor.setPhis(exit, [phi(call.result, results, call.location)]);
  return { entry: copies.get(ENTRY) as BlockId, exit };
}

/** What a `return` becomes. */
function deliver(
  editor: FunctionEditor,
  { value, location }: Return,
  destination: SsaName | Reference | undefined,
): Statement[] {
  if (!destination) return [];
  if (value) return [move(destination, value, location)];
  return [
    destination.kind === 'ssa'
      ? move(destination, anyValue(destination.type, editor), location)
      : clobber(destination, false, location),
  ];
}

function move(destination: SsaName | Reference, value: Operand | Reference, location: Location | undefined): Statement {
  if (destination.kind === 'ssa')
    return isOperand(value) ? assign(destination, 'copy', [value], location) : load(destination, value, location);
  return isOperand(value) ? store(destination, value, location) : copy(destination, value, location);
}
