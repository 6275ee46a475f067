import { assign, definePass, FunctionEditor, intConstant } from 'gimple-optc';

/** Wrong for a negative dividend. mask.js has the cure. */
export const mask = definePass({
  name: 'mask',
  summary: 'take remainders by powers of two with a mask',
  run(fn, { permit }) {
    const editor = new FunctionEditor(fn);
    for (const statement of fn.blocks.flatMap((block) => block.statements)) {
      if (statement.kind !== 'assign' || statement.operator !== 'rem') continue;
      const { result, operands, location } = statement;
      const [x, divisor] = operands;
      if (divisor.kind !== 'int' || divisor.value <= 0n || divisor.value & (divisor.value - 1n)) continue;
      if (permit('masks', statement, `masked with ${divisor.value - 1n}`))
        editor.replace(statement, [assign(result, 'and', [x, intConstant(x.type, divisor.value - 1n)], location)]);
    }
    return editor.commit();
  },
});
