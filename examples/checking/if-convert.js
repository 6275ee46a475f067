import { assign, BOOL, definePass, FunctionEditor, flag, goto, incomingValue, isSafeToSpeculate } from 'gimple-optc';

/**
 * Runs both arms of an `if` and selects. Unless `careful`, it is wrong: `x + 1` may overflow where it did not run before.
 *
 *   if (c) y = x + 1; else y = x;   =>   t = x + 1; y = c ? t : x;
 */
export const ifConvert = definePass({
  name: 'if-convert',
  summary: 'turn short branches into selections',
  options: { careful: flag(false, 'speculate only what is safe') },
  run(fn, context) {
    const { cfg } = context.analyses;
    const editor = new FunctionEditor(fn);
    const mayRun = (statement) =>
      isSafeToSpeculate(statement, context) ||
      (!context.options.careful &&
        statement.result?.type.kind === 'int' &&
        ['add', 'sub', 'mul'].includes(statement.operator));
    const isArm = ({ id, phis, statements, terminator }) =>
      cfg.predecessors[id].length === 1 && phis.length === 0 && terminator.kind === 'goto' && statements.every(mayRun);

    for (const { id, terminator: test } of fn.blocks) {
      if (test.kind !== 'branch' || test.ifTrue === test.ifFalse) continue;
      const targets = [fn.blocks[test.ifTrue], fn.blocks[test.ifFalse]];
      const [join, otherJoin] = targets.map((block) => (isArm(block) ? block.terminator.to : block.id));
      const { phis } = fn.blocks[join];
      if (join !== otherJoin || cfg.predecessors[join].length !== 2) continue;
      if (phis.some(({ result }) => result.type.kind === 'opaque') || !context.permit('ifs', test, 'selected'))
        continue;
      const holds = editor.newName(BOOL);
      const sources = targets.map((block) => (block.id === join ? id : block.id));
      editor.append(id, [
        ...targets.flatMap((block) => (block.id === join ? [] : block.statements)),
        assign(holds, test.comparison, [test.left, test.right]),
        ...phis.map((phi) => assign(phi.result, 'select', [holds, ...sources.map((from) => incomingValue(phi, from))])),
      ]);
      editor.setPhis(join, []);
      editor.setTerminator(id, goto(join));
    }
    return editor.commit();
  },
});
