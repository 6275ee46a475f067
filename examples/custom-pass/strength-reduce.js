import { assign, definePass, FunctionEditor, INT32, intConstant, Sequence } from 'gimple-optc';

/**
 * Turns a division by a power of two into a shift.
 *
 *   q = x / 8;   =>   q = x >> 3;                       if x is unsigned
 *   q = x / 8;   =>   q = (x + (x >> 31 & 7)) >> 3;     if it is an int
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
      if (divisor.kind !== 'int') continue;
      const exponent = exponentOf(divisor.value);
      if (exponent === undefined) remarks.missed(location, `${divisor.value} is no power of two`);
      else if (permit('shifts', location, `divided by ${divisor.value} with a shift`)) {
        const code = new Sequence(editor, location);
        const shifted = dividend.type.signed ? biased(code, dividend, divisor.value) : dividend;
        editor.replace(statement, [
          ...code.statements,
          assign(result, 'shr', [shifted, intConstant(INT32, exponent)], location),
        ]);
      }
    }
    return editor.commit();
  },
});

/** A shift rounds down and a division rounds toward zero, so a negative dividend must first be raised. */
function biased(code, dividend, divisor) {
  const onesIfNegative = code.binary('shr', dividend, dividend.type.bits - 1);
  return code.binary('add', dividend, code.binary('and', onesIfNegative, divisor - 1n));
}

function exponentOf(value) {
  const isPowerOfTwo = value > 0n && (value & (value - 1n)) === 0n;
  return isPowerOfTwo ? value.toString(2).length - 1 : undefined;
}
