/**
 * A compiler for a tiny language of 64-bit integers, written as s-expressions:
 *
 *   (import NAME PARAMETER...)              a function of the host's
 *   (define (NAME PARAMETER...) FORM...)    a function, whose value is that of its last form
 *   (set NAME X)  (if TEST A B)  (while TEST FORM...)  (OPERATOR A B)  (NAME X...)
 *   (cons X LIST)  (first LIST)  (rest LIST)    where 0 is the empty list
 *   "TEXT"                                  the address of a string
 */
import {
  type FunctionBuilder,
  INT64,
  type Module,
  ModuleBuilder,
  type MutableVariable,
  type Operand,
  type Operator,
  UINT64,
} from 'gimple-optc';

type Form = string | Form[];

const OPERATORS: Readonly<Record<string, Operator>> = {
  '+': 'add',
  '-': 'sub',
  '*': 'mul',
  '/': 'div',
  '%': 'rem',
  '<': 'lt',
  '>': 'gt',
  '=': 'eq',
  '!=': 'ne',
};

function read(source: string): Form[] {
  const open: Form[][] = [[]];
  for (const token of source.match(/;.*|"[^"]*"|[()]|[^\s()]+/g) ?? []) {
    if (token.startsWith(';')) continue;
    const form = token === '(' ? [] : token;
    if (token === ')') open.pop();
    else open[open.length - 1].push(form);
    if (Array.isArray(form)) open.push(form);
  }
  return open[0];
}

export function compile(source: string): Module {
  const module = new ModuleBuilder({ wrapv: true });
  const cell = module.struct('cell', (self) => ({ first: INT64, rest: module.pointerTo(self) }));
  const list = module.pointerTo(cell);
  const malloc = module.declare('malloc', list, [UINT64]);
  const callees = new Map<Form, Operand>();

  function write(fn: FunctionBuilder, parameters: readonly string[], body: readonly Form[]): void {
    const variables = new Map<Form, MutableVariable>(parameters.map((name, at) => [name, fn.parameters[at]]));
    const variable = (name: Form): MutableVariable => {
      const known = variables.get(name) ?? fn.variable(`${name}`, INT64);
      variables.set(name, known);
      return known;
    };
    const sequence = (forms: readonly Form[]): Operand | undefined => forms.map(evaluate).at(-1);

    function evaluate(form: Form): Operand {
      if (typeof form === 'string') {
        if (form.startsWith('"')) return fn.convert(module.string(form.slice(1, -1)), INT64);
        return /^-?\d+$/.test(form) ? fn.constant(INT64, BigInt(form)) : fn.get(variable(form));
      }
      const [head, a, ...more] = form;
      const callee = callees.get(head);
      if (callee) return fn.call(callee, form.slice(1).map(evaluate)) as Operand;
      if (Object.hasOwn(OPERATORS, `${head}`))
        return fn.operation(OPERATORS[`${head}`], INT64, [a, more[0]].map(evaluate));
      if (head === 'first' || head === 'rest')
        return fn.convert(fn.load(fn.field(fn.convert(evaluate(a), list), head)), INT64);
      if (head === 'cons') {
        const made = fn.call(malloc, [cell.size]) as Operand;
        fn.store(fn.field(made, 'first'), evaluate(a));
        fn.store(fn.field(made, 'rest'), fn.convert(evaluate(more[0]), list));
        return fn.convert(made, INT64);
      }

      const result = fn.variable('result', INT64, 0);
      const [whenTrue, whenFalse] = more.map((arm) => () => fn.set(result, evaluate(arm)));
      if (head === 'if') fn.if(evaluate(a), whenTrue, whenFalse);
      else if (head === 'while')
        fn.while(
          () => evaluate(a),
          () => sequence(more),
        );
      else if (head === 'set') fn.set(variable(a), evaluate(more[0]));
      else throw new Error(`unknown form '${head}'`);
      return fn.get(result);
    }

    fn.return(sequence(body) ?? 0);
  }

  // Every function is named before any body is written, so that calls can come first.
  const writers = (read(source) as Form[][]).flatMap(([keyword, ...rest]) => {
    const [name, ...parameters] = (keyword === 'import' ? rest : rest[0]) as string[];
    const types = Object.fromEntries(parameters.map((parameter) => [parameter, INT64]));
    const fn = keyword === 'import' ? undefined : module.define(name, INT64, types);
    callees.set(name, fn?.address ?? module.declare(name, INT64, Object.values(types)));
    return fn ? () => write(fn, parameters, rest.slice(1)) : [];
  });
  for (const writer of writers) writer();
  return module.finish();
}
