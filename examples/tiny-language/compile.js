/**
 * A compiler for a tiny language of 64-bit integers, written as s-expressions:
 *
 *   (define (NAME PARAMETER...) FORM...)    a function, whose value is that of its last form
 *   (set NAME X)  (if TEST A B)  (while TEST FORM...)  (print X)  (OPERATOR A B)  (NAME X...)
 */
import { INT32, INT64, intType, ModuleBuilder } from 'gimple-optc';

const ARITHMETIC = new Map(Object.entries({ '+': 'add', '-': 'sub', '*': 'mul', '/': 'div', '%': 'rem' }));
const COMPARISONS = new Map(Object.entries({ '<': 'lt', '>': 'gt', '=': 'eq', '!=': 'ne' }));

function read(source) {
  const open = [[]];
  for (const token of source.replace(/;.*/g, '').match(/[()]|[^\s()]+/g) ?? []) {
    if (token === '(') open.push([]);
    else if (token === ')') open.at(-2).push(open.pop());
    else open.at(-1).push(/^-?\d+$/.test(token) ? BigInt(token) : token);
  }
  return open[0];
}

export function compile(source) {
  const module = new ModuleBuilder({ wrapv: true });
  const printf = module.declare('printf', INT32, [module.pointerTo(intType(8, true))], true);
  const definitions = read(source);
  const functions = new Map();
  for (const [, [name, ...parameters]] of definitions) {
    const types = Object.fromEntries(parameters.map((parameter) => [parameter, INT64]));
    functions.set(name, module.define(name, INT64, types, { linkage: name === 'main' ? 'external' : 'internal' }));
  }

  for (const [, [name, ...parameters], ...body] of definitions) {
    const fn = functions.get(name);
    const variables = new Map(parameters.map((parameter, at) => [parameter, fn.parameters[at]]));
    const variable = (text) => variables.get(text) ?? variables.set(text, fn.variable(text, INT64)).get(text);
    const sequence = (forms) => forms.map(evaluate).at(-1);

    function evaluate(form) {
      if (typeof form === 'bigint') return fn.constant(INT64, form);
      if (typeof form === 'string') return fn.get(variable(form));
      const [head, first, ...rest] = form;
      if (ARITHMETIC.has(head)) return fn.binary(ARITHMETIC.get(head), evaluate(first), evaluate(rest[0]));
      if (COMPARISONS.has(head))
        return fn.convert(fn.compare(COMPARISONS.get(head), evaluate(first), evaluate(rest[0])), INT64);
      if (functions.has(head)) return fn.call(functions.get(head).address, form.slice(1).map(evaluate));

      const result = fn.variable('result', INT64, 0);
      const [whenTrue, whenFalse] = rest.map((arm) => () => fn.set(result, evaluate(arm)));
      if (head === 'if') fn.if(evaluate(first), whenTrue, whenFalse);
      else if (head === 'while')
        fn.while(
          () => evaluate(first),
          () => sequence(rest),
        );
      else if (head === 'set') fn.set(variable(first), evaluate(rest[0]));
      else if (head === 'print') fn.call(printf, [module.string('%ld\n'), evaluate(first)]);
      else throw new Error(`unknown form '${head}'`);
      return fn.get(result);
    }

    fn.return(sequence(body));
  }
  return module.finish();
}
