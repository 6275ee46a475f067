import { isWriteOnly } from '../../analysis/alias.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Call, Clear, Clobber, Copy, Statement, Store } from '../../ir/statements.ts';
import { formatInstruction } from '../../ir/text/format.ts';
import { integer } from '../options.ts';
import { definePass } from '../pass.ts';
import { ReaderSearch, writesExactly } from './reader-search.ts';

/**
 * Removes writes that nothing can read: on every path they are overwritten first, or their object dies.
 *
 *   *p = 1; x = 2; *p = 3;   =>   *p = 3;   when x is a local that is not read again
 */
export const dse = definePass({
  name: 'dse',
  summary: 'remove stores that are never read',
  options: {
    maxWalk: integer(128, 'most accesses and edges to look past for one store', {
      param: 'dse-max-alias-queries-per-store',
    }),
  },
  run(fn, { analyses, module, options, permit, remarks }) {
    const editor = new FunctionEditor(fn);
    const remove = (write: Write): boolean => {
      const describe = (): string => `removed dead ${formatInstruction(write, fn, module.abi)}`;
      if (!permit('removed', write, describe)) return false;
      editor.remove(write);
      return true;
    };

    const { origins } = analyses.alias;
    const search = new ReaderSearch(analyses, options.maxWalk, (statement) => {
      if (!isPlainWrite(statement)) return true;
      const origin =
        statement.kind === 'call'
          ? origins.ofPointer(statement.args[0] as Operand)
          : origins.ofReference(statement.target);
      return !(isWriteOnly(origin) && remove(statement));
    });

    // Later writes go first: a copy that is removed no longer reads its source.
    for (let at = search.accesses.length - 1; at >= 0; at--) {
      const access = search.accesses[at];
      // A clobber costs nothing, and tells other passes where contents end.
      if (access.kind === 'return' || access.kind === 'clobber' || !isPlainWrite(access)) continue;
      if (!search.mayBeRead(at) && remove(access)) search.forget(at);
    }
    if (search.capped) remarks.missed(fn.location, 'some stores lie too far from what may overwrite them');
    return editor.commit();
  },
});

type Write = Store | Copy | Clear | Clobber | Call;

/** Whether writing one extent is all that a statement does. */
function isPlainWrite(statement: Statement): statement is Write {
  switch (statement.kind) {
    case 'store':
    case 'copy':
    case 'clear':
      return !statement.volatile;
    case 'call':
      return !statement.result && !statement.target && writesExactly(statement);
    default:
      return statement.kind === 'clobber';
  }
}
