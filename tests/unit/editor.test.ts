import { freeze } from 'immer';
import { describe, expect, test } from 'vitest';
import {
  edit,
  FunctionEditor,
  goto,
  INT32,
  INT64,
  intConstant,
  parse,
  print,
  Sequence,
  verify,
} from '../../src/index.ts';

const module = freeze(
  parse(`int g; int f (int x) {
    <bb 2> : a = x + 1; if (a > 0) goto <bb 3>; else goto <bb 4>;
    <bb 3> : b = a * 2; g = b;
    <bb 4> : # c = PHI <a(2), b(3)>
    return c; }`),
  true,
);
const [fn] = module.functions;
const withFunction = (changed) => ({ ...module, functions: [changed] });

function edited(change) {
  const editor = new FunctionEditor(fn);
  change(editor);
  const changed = withFunction(editor.commit());
  expect(verify(changed)).toEqual([]);
  return changed;
}

describe('the editor', () => {
  test('returns the function itself when nothing changed, and shares what did not', () => {
    expect(edited(() => {}).functions[0]).toBe(fn);
    const { blocks } = edited((editor) => editor.remove(fn.blocks[1].statements[1])).functions[0];
    expect(blocks.map((block, id) => block === fn.blocks[id])).toEqual([true, false, true]);
  });

  test('replaces uses in new code and in PHIs too', () => {
    const [product, store] = fn.blocks[1].statements;
    const changed = edited((editor) => {
      const code = new Sequence(editor, undefined);
      code.binary('sub', product.result, 3);
      editor.insertBefore(store, code.statements);
      editor.replaceUses(product.result, intConstant(INT32, 7));
      editor.remove(product);
    });
    expect(print(changed)).toMatch(/_1 = 7 - 3;\s+g = 7;[\s\S]*PHI <a\(2\), 7\(3\)>/);
  });

  test('drops the blocks and PHI arguments that a new jump cuts off', () => {
    expect(print(edited((editor) => editor.setTerminator(0, goto(2))))).toMatch(
      /a = x \+ 1;\s+<bb 4> :\s+# c = PHI <a\(2\)>/,
    );
  });

  test('moves PHI arguments to the block that splits an edge', () => {
    expect(print(edited((editor) => editor.splitEdge(0, 2)))).toContain('PHI <a(5), b(3)>');
  });
});

test.each([
  ["nothing defines 'a'", ({ blocks }) => blocks[0].statements.pop()],
  ["'b' is already defined", ({ blocks }) => blocks[1].statements.push(fn.blocks[1].statements[0])],
  ["the definition of 'b' does not dominate", ({ blocks }) => blocks[1].statements.reverse()],
  ['one argument for each predecessor', ({ blocks }) => blocks[2].phis[0].incoming.pop()],
  ['jumps to the entry', ({ blocks }) => Object.assign(blocks[1], { terminator: goto(0) })],
  ['nothing reaches <bb 3>', ({ blocks }) => Object.assign(blocks[0], { terminator: goto(2) })],
  [
    "the stored value has type 'long int'",
    ({ blocks }) => Object.assign(blocks[1].statements[1], { value: intConstant(INT64, 1) }),
  ],
  ["variable 'h' is not declared", ({ blocks }) => Object.assign(blocks[1].statements[1].target, { name: 'h' })],
  ['is not a name of this function', (draft) => Object.assign(draft, { nameCount: 1 })],
])('the verifier reports: %s', (message, damage) => {
  const messages = verify(withFunction(edit(fn, damage))).map((violation) => violation.message);
  expect(messages).toContainEqual(expect.stringContaining(message));
});

test('edit takes a module, and shares what it leaves alone', () => {
  const module = parse('struct n { struct n * next; } g, h; void f (struct n * p) { return; } void k () { return; }');
  const edited = edit(module, (draft) => {
    draft.globals = [...draft.globals.slice(1), { ...module.globals[0], linkage: 'internal' }];
    draft.functions[1].linkage = 'internal';
  });
  expect(edited.globals.map(({ linkage }) => linkage)).toEqual(['external', 'internal']);
  expect(edited.globals[1].variable).toBe(module.globals[0].variable);
  expect(edited.functions[0]).toBe(module.functions[0]);
  expect([edited, module].map(({ functions }) => functions[1].linkage)).toEqual(['internal', 'external']);
  expect(edit(module, () => {})).toBe(module);
});
