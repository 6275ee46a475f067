import { assign, definePass, FunctionEditor, INT32, intConstant } from 'gimple-optc';

/**
 * Turns a division by a power of two into a shift, where that gives the same result.
 *
 *   q = x / 8;   =>   q = x >> 3;
 */
export const strengthReduce = definePass({
  name: 'strength-reduce',
  summary: 'divide by powers of two with shifts',
  run(fn, { permit, remarks }) {
    const editor = new FunctionEditor(fn);
    for (const statement of fn.blocks.flatMap((block) => block.statements)) {
      if (statement.kind !== 'assign' || statement.operator !== 'div') continue;
      const { result, operands, location } = statement;
      const [dividend, divisor] = operands;
      const exponent = divisor.kind === 'int' ? exponentOf(divisor.value) : undefined;
      if (exponent === undefined) continue;

      if (result.type.signed) remarks.missed(location, 'a shift would round a negative quotient down');
      else if (permit('shifts', location, `divided by ${divisor.value} with a shift`))
        editor.replace(statement, [assign(result, 'shr', [dividend, intConstant(INT32, exponent)], location)]);
    }
    return editor.commit();
  },
});

function exponentOf(value) {
  const isPowerOfTwo = value > 0n && (value & (value - 1n)) === 0n;
  return isPowerOfTwo ? value.toString(2).length - 1 : undefined;
}
