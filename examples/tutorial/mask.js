import { assign, definePass, FunctionEditor, intConstant, RANGES } from 'gimple-optc';

/** `x % 8` becomes `x & 7` where `x` cannot be negative. */
export const mask = definePass({
  name: 'mask',
  summary: 'take remainders by powers of two with a mask',
  run(fn, { analyses, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    for (const block of fn.blocks) {
      for (const statement of block.statements) {
        if (statement.kind !== 'assign' || statement.operator !== 'rem') continue;
        const { result, operands, location } = statement;
        const [x, divisor] = operands;
        if (divisor.kind !== 'int' || divisor.value <= 0n || divisor.value & (divisor.value - 1n)) continue;
        if (analyses.get(RANGES).at(x, block.id).min < 0n) remarks.missed(statement, 'the dividend may be negative');
        else if (permit('masks', statement, `masked with ${divisor.value - 1n}`))
          editor.replace(statement, [assign(result, 'and', [x, intConstant(x.type, divisor.value - 1n)], location)]);
      }
    }
    return editor.commit();
  },
});
