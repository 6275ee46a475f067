import { type Analysis, defineModulePass, FunctionEditor, type IntConstant, sameOperand } from 'gimple-optc';

/** The integer that a function returns on every path, or null. It is computed once for each version of a function. */
export const CONSTANT_RESULT: Analysis<IntConstant | null> = {
  reads: 'statements',
  compute({ fn }) {
    const [first, ...others] = fn.blocks.flatMap(({ terminator }) =>
      terminator.kind === 'return' ? [terminator.value] : [],
    );
    return first?.kind === 'int' && others.every((other) => other?.kind === 'int' && sameOperand(other, first))
      ? first
      : null;
  },
};

/** Gives callers the constant that a static function always returns. The call stays, for its effects. */
export const constantResults = defineModulePass({
  name: 'constant-results',
  summary: 'propagate constant results to the callers',
  run(module, { analysesOf, mayChange, permit }) {
    const known = module.functions.filter((fn) => fn.linkage === 'internal' && mayChange(fn));
    const results = new Map(known.map((fn) => [fn.name, analysesOf(fn).get(CONSTANT_RESULT)]));
    const functions = module.functions.map((fn) => {
      if (!mayChange(fn)) return fn;
      const editor = new FunctionEditor(fn);
      for (const call of fn.blocks.flatMap(({ statements }) => statements)) {
        if (call.kind !== 'call' || call.callee.kind !== 'function' || !call.result) continue;
        const value = results.get(call.callee.name);
        if (value?.type !== call.result.type || analysesOf(fn).uses.count(call.result) === 0) continue;
        if (permit('results', fn.name, `${call.callee.name} always returns ${value.value}`))
          editor.replaceUses(call.result, value);
      }
      return editor.commit();
    });
    return functions.every((fn, at) => fn === module.functions[at]) ? module : { ...module, functions };
  },
});
