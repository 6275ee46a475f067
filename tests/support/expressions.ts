/** Straight-line functions whose operands are mostly recent or repeated names, so that rules and sums have work to do. */
import { DEFAULT_ABI } from '../../src/ir/abi.ts';
import { formatType } from '../../src/ir/text/format.ts';
import { wrap } from '../../src/ir/types.ts';

export const SUMS = ['+', '+', '-', '-', '-', '*', '*', '*', 'scale', 'offset', '<<', 'neg', '~', 'convert', 'convert'];
export const MIXED = [...SUMS, '&', '|', '^', '>>', 'mask', 'mask', 'divide', 'compare', 'compare', 'min', 'convert'];

export function expressionProgram(random, types, operations, abi = DEFAULT_ABI) {
  const spell = (type) => formatType(type, abi);
  const common = random.pick(types);
  const parameters = ['a', 'b', 'c'].map((name) => ({ name, type: random.chance(0.7) ? common : random.pick(types) }));
  const values = parameters.slice();
  const lines = [];
  const define = (type, expression) => {
    values.push({ name: `v${values.length}`, type });
    lines.push(`${values.at(-1).name} = ${expression};`);
    return values.at(-1);
  };
  const recent = () => values[Math.max(0, values.length - 1 - random.pick([0, 0, 0, 1, 1, 2]))];
  const converted = (value, type) => (value.type === type ? value : define(type, `(${spell(type)}) ${value.name}`));
  const other = (type) => converted(random.chance(0.5) ? random.pick(parameters) : random.pick(values), type).name;
  const number = (type) => wrap(random.pick([0n, 1n, 1n, 2n, 3n, 4n, 5n, 6n, -1n, -2n, type.min, type.max]), type);

  for (let count = random.integer(3, 9); count > 0; count--) {
    const left = random.chance(0.25) ? random.pick(parameters) : recent();
    const { name, type } = left;
    const operation = random.pick(operations);
    const withNumber = { scale: '*', offset: '+', mask: random.pick(['&', '|', '^']) }[operation];
    if (withNumber) define(type, `${name} ${withNumber} ${number(type)}`);
    else if (operation === 'convert') converted(left, random.pick(types));
    else if (operation === 'neg') define(type, `-${name}`);
    else if (operation === '~') define(type, `~${name}`);
    else if (operation === '<<' || operation === '>>') define(type, `${name} ${operation} ${random.integer(0, 2)}`);
    else if (operation === 'divide') define(type, `${name} ${random.pick(['/', '%'])} ${random.integer(1, 3)}`);
    else if (operation === 'min') define(type, `${random.pick(['MIN', 'MAX'])}_EXPR <${name}, ${other(type)}>`);
    else if (operation === 'compare') {
      const right = random.chance(0.6) ? number(type) : other(type);
      lines.push(`t${lines.length} = ${name} ${random.pick(['==', '!=', '<', '<=', '>', '>='])} ${right};`);
      define(type, `(${spell(type)}) t${lines.length - 1}`);
    } else define(type, random.shuffled([name, other(type)]).join(` ${operation} `));
  }
  const last = values.at(-1);
  const result = define(last.type, `${last.name} ${random.pick(['+', '-'])} ${other(last.type)}`);
  const wrapv = random.chance(0.15) ? '__attribute__((wrapv))' : '';
  const declare = ({ name, type }) => `${spell(type)} ${name}`;
  return `${wrapv} ${spell(result.type)} f (${parameters.map(declare).join(', ')})
    {
      ${values.slice(parameters.length).map(declare).join('; ')};
      ${lines.join('\n')}
      return ${result.name};
    }`;
}
