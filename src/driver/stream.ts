/**
 * Takes a listing through a pipeline one function at a time: read, optimize, print, forget. Little then survives a
 * garbage collection. The text is what `print(optimize(parse(...)))` gives.
 */
import { OptcError } from '../ir/errors.ts';
import { type Global, hasAttribute, type Module } from '../ir/module.ts';
import type { Variable } from '../ir/operands.ts';
import { readOutline } from '../ir/text/parse.ts';
import { Printer } from '../ir/text/print.ts';
import type { Outline } from '../ir/text/read/outline.ts';
import { verifierFor } from '../ir/verify.ts';
import { Journal } from './journal.ts';
import { PassManager } from './pass-manager.ts';
import { mapPasses } from './pipeline.ts';
import { makePlan, type PipelineOptions, type Plan } from './plan.ts';
import { MODULE_PASSES, PASSES } from './registry.ts';

/** Gives nothing on any fault, and wherever one function's text would depend on another's. */
export function streamListing(
  text: string,
  options: PipelineOptions,
  wrapv: boolean,
  onFunction?: (name: string) => void,
): string | undefined {
  const obstacles = mapPasses(makePlan(options).pipeline, (step) =>
    MODULE_PASSES.has(step.pass) || !PASSES.includes(step.pass) ? step : undefined,
  );
  if (obstacles.length > 0 || !text.startsWith('#pragma optc abi')) return undefined;
  try {
    const outline = readOutline(text, { wrapv });
    return stream(outline, makePlan(options, outline.scope.abi), onFunction);
  } catch (error) {
    if (error instanceof OptcError) return undefined;
    throw error;
  }
}

function stream(outline: Outline, { target, pipeline }: Plan, onFunction?: (name: string) => void): string | undefined {
  const { scope, definitions } = outline;
  const prototypes = outline.declarations();
  if (prototypes.some(({ unsupported }) => unsupported)) return undefined;
  const globals = outline.globals();
  const declarations = [...prototypes, ...outline.declarations(true)];
  const names: Module = { abi: scope.abi, globals, declarations, functions: [] };
  const surroundings = {
    ...names,
    globals: [],
    declarations: declarations.filter((fn) => hasAttribute(fn, 'returns_twice')),
  };
  const globalOf = globalFinder(outline);
  const declaredMore = (): boolean => scope.globals.size > globals.length || scope.functions.size > declarations.length;
  const verify = verifierFor(names);
  const printer = new Printer(names, definitions.length > 0 && outline.allFunctionsWrap);

  const printedGlobals = globals.map((global) => printer.global(outline.initialized(global)));
  const parts = [printer.declarations(printedGlobals, prototypes)];
  if (declaredMore()) return undefined;
  for (const definition of definitions) {
    onFunction?.(definition.entry.name);
    const fn = outline.readFunction(definition);
    if (declaredMore() || verify(fn).length > 0) return undefined;
    const manager = new PassManager(
      { ...surroundings, functions: [fn] },
      target,
      new Journal(false, Infinity),
      {},
      globalOf,
    );
    manager.run(pipeline, new Set([fn.name]));
    parts.push(printer.function(manager.module.functions[0]));
  }
  return printer.listing(parts);
}

/** Keeps only the initializers that a pass has asked for. */
function globalFinder(outline: Outline): (variable: Variable) => Global | undefined {
  const found = new Map<Variable, Global>();
  return (variable) => {
    const global = variable.storage === 'global' ? outline.scope.globals.get(variable.name) : undefined;
    if (global && !found.has(variable)) found.set(variable, outline.initialized(global));
    return found.get(variable);
  };
}
