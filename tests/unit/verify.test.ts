import { expect, test } from 'vitest';
import { DOUBLE, edit, FLOAT, floatConstant, INT32, INT64, intConstant, parse, verify } from '../../src/index.ts';

const module = parse(`struct s { int a; char text[2]; };
  void e (void); int g = 1; int *p = &g; struct s r = { 1, "a" }; void (*handler) (void) = e; long where = (long) &g;
  int f (int a) { b = a + 1; g = b; c = r.a; e (); if (c != 0) goto yes; else goto no; yes: return b; no: return 0; }`);
const [{ variable: g }] = module.globals;
const one = intConstant(INT32, 1);

const initialize = (at, initializer) => (draft) => Object.assign(draft.globals[at], { initializer });
const members = (...pairs) => ({ kind: 'aggregate', members: pairs.map(([position, value]) => ({ position, value })) });
const change = (at, fields) => (draft) => Object.assign(draft.functions[0].blocks[0].statements[at], fields);

test('a well-formed module has no violation', () => {
  expect(verify(module)).toEqual([]);
});

test.each([
  ["has 'double' where 'int' is needed", initialize(0, floatConstant(DOUBLE, 1))],
  ["has 'long int' where 'int' is needed", initialize(0, intConstant(INT64, 1))],
  ["has an aggregate where 'int' is needed", initialize(0, members())],
  ['has something that is no constant', initialize(0, g)],
  ["has 'int' where 'struct s' is needed", initialize(2, one)],
  ['has a member at 2', initialize(2, members([2, one]))],
  ['has a member at 0', initialize(2, members([0, one], [0, one]))],
  ['has a string of 3 bytes', initialize(2, members([1, { kind: 'string', bytes: 'abc' }]))],
  ['the number 1 is not a value', initialize(0, { ...one, value: 1 })],
  ["the global variable 'g' is not declared", (draft) => draft.globals.shift()],
  ["the function 'e' is not declared", (draft) => draft.declarations.pop()],
  ["two symbols have the name 'f'", (draft) => draft.functions.push(module.functions[0])],
  ['has an initializer but is not defined', (draft) => Object.assign(draft.globals[0], { defined: false })],
])("a module's symbols are checked: %s", (message, recipe) => {
  expect(verify(edit(module, recipe), [])[0].message).toContain(message);
});

test.each([
  ["the call has something of the kind 'variable' where an operand", change(3, { callee: module.globals[3].variable })],
  ["the call has the plain value 'e' where an operand", change(3, { callee: 'e' })],
  ['an argument of a call is missing', change(3, { args: [undefined] })],
  ["the assign has something of the kind 'variable' where an operand", change(0, { operands: [g, one] })],
  ["the store has something of the kind 'int' where a reference", change(1, { target: one })],
  ['the store has nothing where an operand', change(1, { value: undefined })],
  ['the result of the load is', change(2, { result: g })],
  ["'plus' is not an operator", change(0, { operator: 'plus' })],
  ["the kind 'goto' stands where a statement is needed", change(0, { kind: 'goto' })],
  ["the kind 'move' stands where a statement is needed", change(0, { kind: 'move' })],
  ["0.1 is not a value of type 'float'", change(1, { value: { kind: 'float', type: FLOAT, value: 0.1 } })],
])('instructions are checked: %s', (message, recipe) => {
  expect(verify(edit(module, recipe))[0].message).toContain(message);
});
