import { matchesCallee } from '../analysis/callees.ts';
import { closedFunctions } from '../analysis/closed-functions.ts';
import { meansWhatItSays } from '../analysis/symbols.ts';
import type { Abi } from '../ir/abi.ts';
import { treatmentOf } from '../ir/attributes.ts';
import { functionAddress, isFrameBound } from '../ir/builtins.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { addTo } from '../ir/maps.ts';
import type { IrFunction, Module } from '../ir/module.ts';
import { hasAttribute } from '../ir/module.ts';
import type { Constant, Operand, Reference, SsaName } from '../ir/operands.ts';
import { isOperand, sameOperand } from '../ir/operands.ts';
import type { Call } from '../ir/statements.ts';
import { call, returning } from '../ir/statements.ts';
import { mapSame } from '../ir/substitution.ts';
import { formatOperand } from '../ir/text/format.ts';
import type { FunctionType } from '../ir/types.ts';
import { functionType, isScalar, VOID } from '../ir/types.ts';
import { forEachSymbolIn } from '../ir/walk.ts';
import type { ModuleContext } from './pass.ts';
import { defineModulePass } from './pass.ts';

/**
 * Moves constants across calls, and drops what is passed in vain. A parameter goes when it is unused or every call gives
 * it one constant, and a result when no call takes it. A result that is always one constant is replaced by it.
 *
 *   static int f (int n, int unused) { g (n); return 0; }   x = f (4, y);   =>   static void f () { g (4); }   f (); x = 0;
 */
export const callArguments = defineModulePass({
  name: 'arguments',
  summary: 'propagate constant arguments and results, and remove unused ones',
  run(module, context) {
    const withResults = propagateResults(module, context);
    const shapes = chooseShapes(withResults, context);
    if (shapes.size === 0) return withResults;
    const functions = mapSame(withResults.functions, (fn) => reshapeBody(reshapeCalls(fn, shapes, module.abi), shapes));
    return { ...withResults, functions };
  },
});

/** These speak of parameters by position, or of the result. */
const POSITIONAL = ['alloc_size', 'alloc_align', 'assume_aligned', 'malloc'];

function forEachDirectCall(fn: IrFunction, visit: (call: Call, callee: string) => void): void {
  for (const { statements } of fn.blocks)
    for (const call of statements)
      if (call.kind === 'call' && call.callee.kind === 'function') visit(call, call.callee.name);
}

/** The constant that all the values are, if it means the same in every function. */
function commonConstant(values: readonly (Operand | Reference | undefined)[]): Constant | undefined {
  const [first] = values;
  if (!first || !isOperand(first) || first.kind === 'ssa') return undefined;
  let isLocal = false;
  forEachSymbolIn(first, false, (symbol) => {
    isLocal ||= symbol.kind === 'variable' && symbol.storage === 'local';
  });
  return !isLocal && values.every((value) => value && isOperand(value) && sameOperand(value, first))
    ? first
    : undefined;
}

function propagateResults(module: Module, { permit, mayChange }: ModuleContext): Module {
  const results = new Map<string, { fn: IrFunction; value: Constant }>();
  for (const fn of module.functions.filter(meansWhatItSays)) {
    const value = commonConstant(
      fn.blocks.flatMap(({ terminator }) => (terminator.kind === 'return' ? [terminator.value] : [])),
    );
    if (value) results.set(fn.name, { fn, value });
  }
  const functions = mapSame(module.functions, (fn) => {
    if (results.size === 0 || !mayChange(fn)) return fn;
    const editor = new FunctionEditor(fn);
    forEachDirectCall(fn, (old, name) => {
      const known = results.get(name);
      if (!known || !old.result || !matchesCallee(old, known.fn)) return;
      if (!permit('results', fn.name, () => `${name} always returns ${formatOperand(known.value, module.abi)}`)) return;
      editor.replaceUses(old.result, known.value);
      editor.replace(old, [call(undefined, old.callee, old.signature, old.args, old.location)]);
    });
    return editor.commit();
  });
  return functions === module.functions ? module : { ...module, functions };
}

/** How a function is to be called. */
interface Shape {
  readonly type: FunctionType;
  /** For each old parameter, whether it stays, or else the constant that takes its place. */
  readonly fates: readonly ('kept' | 'unused' | Constant)[];
}

function chooseShapes(module: Module, context: ModuleContext): Map<string, Shape> {
  const { permit, remarks, mayChange } = context;
  const closed = closedFunctions(module);
  for (const { name, linkage } of module.functions) {
    if (linkage === 'internal' && !closed.has(name))
      remarks.missed(name, `${name} keeps its parameters: it may be called in a way that cannot be seen or changed`);
  }
  const calls = new Map<string, Call[]>();
  for (const fn of module.functions) {
    if (!mayChange(fn) || POSITIONAL.some((attribute) => hasAttribute(fn, attribute))) closed.delete(fn.name);
    forEachDirectCall(fn, (call, name) => {
      if (!mayChange(fn)) closed.delete(name);
      if (name !== fn.name) addTo(calls, name, call);
    });
  }

  const shapes = new Map<string, Shape>();
  for (const [name, fn] of closed) {
    const own: Call[] = [];
    let inspectsFrame = false;
    forEachDirectCall(fn, (call, callee) => {
      if (callee === name) own.push(call);
      inspectsFrame ||= isFrameBound(callee);
    });
    const others = calls.get(name);
    if (!others || inspectsFrame) continue;
    const { uses } = context.analysesOf(fn);
    const fates = fn.parameters.map(({ value }, at): Shape['fates'][number] => {
      if (value.kind !== 'ssa') return 'kept';
      const changed = own.filter(({ args }) => args[at] !== value);
      const isUnused = uses.count(value) === own.length - changed.length;
      const fate = isUnused ? 'unused' : commonConstant([...others, ...changed].map(({ args }) => args[at]));
      const what = (): string => (typeof fate === 'object' ? `always ${formatOperand(fate, module.abi)}` : 'unused');
      return fate && permit('parameters', name, () => `${value.base} of ${name} is ${what()}`) ? fate : 'kept';
    });
    const dropsResult =
      isScalar(fn.type.result) &&
      [...others, ...own].every(({ result, target }) => !result && !target) &&
      permit('results', name, `no call takes the result of ${name}`);
    if (!dropsResult && fates.every((fate) => fate === 'kept')) continue;
    shapes.set(name, {
      type: functionType(
        dropsResult ? VOID : fn.type.result,
        kept(fn.parameters, fates).map(({ value }) => value.type),
      ),
      fates,
    });
  }
  return shapes;
}

function kept<T>(list: readonly T[], fates: Shape['fates']): T[] {
  return list.filter((_, at) => fates[at] === 'kept');
}

function reshapeCalls(fn: IrFunction, shapes: ReadonlyMap<string, Shape>, abi: Abi): IrFunction {
  const editor = new FunctionEditor(fn);
  forEachDirectCall(fn, (old, name) => {
    const shape = shapes.get(name);
    if (!shape) return;
    const callee = functionAddress(name, shape.type, abi);
    editor.replace(old, [
      call(old.result ?? old.target, callee, shape.type, kept(old.args, shape.fates), old.location),
    ]);
  });
  return editor.commit();
}

function reshapeBody(fn: IrFunction, shapes: ReadonlyMap<string, Shape>): IrFunction {
  const shape = shapes.get(fn.name);
  if (!shape) return fn;
  const { type, fates } = shape;
  const editor = new FunctionEditor(fn);
  fates.forEach((fate, at) => {
    if (typeof fate === 'object') editor.replaceUses(fn.parameters[at].value as SsaName, fate);
  });
  for (const { id, terminator } of type.result === fn.type.result ? [] : fn.blocks)
    if (terminator.kind === 'return') editor.setTerminator(id, returning(undefined, terminator.location));
  // The attributes that optc ignores include those that count parameters, such as `nonnull`.
  const attributes = fn.attributes.filter((attribute) => treatmentOf(attribute) !== 'ignored');
  return { ...editor.commit(), type, parameters: kept(fn.parameters, fates), attributes };
}
