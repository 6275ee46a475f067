import { ConstantMemory } from '../analysis/constant-memory.ts';
import { Constants } from '../analysis/constants.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { goto, type Phi, type Statement } from '../ir/statements.ts';
import { formatName, formatOperand } from '../ir/text/format.ts';
import { resultOf } from '../ir/walk.ts';
import { definePass } from './pass.ts';

/**
 * Replaces the names that hold one constant on every path that can run, and removes the paths that cannot.
 *
 *   x = PHI <1, y>; if (x != 1) y = 2; else y = x; ...   =>   every x and y is 1, and the test is gone
 */
export const ccp = definePass({
  name: 'ccp',
  summary: 'propagate constants along the paths that can run',
  run(fn, { module: { abi }, globalOf, permit }) {
    const constants = new Constants(fn, new ConstantMemory(abi, globalOf));
    const editor = new FunctionEditor(fn);
    const replaceIfConstant = (definition: Phi | Statement): void => {
      const name = resultOf(definition);
      const value = name && constants.name(name);
      if (!name || !value || value === name) return;
      if (!permit('constants', definition, () => `${formatName(name)} is ${formatOperand(value, abi)}`)) return;
      editor.replaceUses(name, value);
      editor.remove(definition);
    };

    for (const { id, phis, statements, terminator } of fn.blocks) {
      if (!constants.reaches(id)) continue;
      for (const phi of phis) replaceIfConstant(phi);
      for (const statement of statements) replaceIfConstant(statement);
      const target = terminator.kind === 'goto' ? undefined : constants.onlySuccessor(id);
      if (target === undefined) continue;
      if (permit('branches', terminator, () => `always goes to <bb ${fn.blocks[target].number}>`))
        editor.setTerminator(id, goto(target, terminator.location));
    }
    return editor.commit();
  },
});
