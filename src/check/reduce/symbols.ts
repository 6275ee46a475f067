/** Cuts of whole functions, variables and parameters. */
import { edit } from '../../ir/editor.ts';
import type { IrFunction, Parameter } from '../../ir/module.ts';
import { functionType } from '../../ir/types.ts';
import { mentionsIn } from '../mentions.ts';
import { type Cut, sitesIn } from './cut.ts';

export function withParameters(fn: IrFunction, parameters: readonly Parameter[]): IrFunction {
  const types = parameters.map(({ value }) => value.type);
  return { ...fn, parameters, type: functionType(fn.type.result, types, fn.type.variadic) };
}

/** Leaves only a function's declaration. */
export const dropBodies: Cut = (module) =>
  sitesIn([...module.functions.keys()], (chosen) =>
    edit(module, ({ functions, declarations }) => {
      // The chosen sites lie side by side.
      for (const { name, type } of functions.splice([...chosen][0], chosen.size))
        declarations.push({ name, type, linkage: 'external', attributes: [] });
    }),
  );

export const dropUnused: Cut = (module) => {
  const mentioned = mentionsIn(module);
  const unused = [
    ...module.globals.filter(({ variable }) => !mentioned.has(variable)),
    ...module.declarations.filter(({ name }) => !mentioned.has(name)),
    ...module.functions.flatMap(({ locals }) => locals).filter((local) => !mentioned.has(local)),
  ];
  return sitesIn(unused, (chosen) => ({
    ...module,
    globals: module.globals.filter((global) => !chosen.has(global)),
    declarations: module.declarations.filter((declaration) => !chosen.has(declaration)),
    functions: module.functions.map((fn) => ({ ...fn, locals: fn.locals.filter((local) => !chosen.has(local)) })),
  }));
};

/** Of functions that nothing calls. */
export const dropParameters: Cut = (module) => {
  const mentioned = mentionsIn(module);
  const unused = module.functions
    .filter(({ name, type }) => !mentioned.has(name) && !type.variadic)
    .flatMap(({ parameters }) => parameters.filter(({ value }) => !mentioned.has(value)));
  return sitesIn(unused, (chosen) => ({
    ...module,
    functions: module.functions.map((fn) =>
      withParameters(
        fn,
        fn.parameters.filter((parameter) => !chosen.has(parameter)),
      ),
    ),
  }));
};

export const dropInitializers: Cut = (module) =>
  sitesIn(
    [...module.globals.keys()].filter((at) => module.globals[at].initializer),
    (chosen) =>
      edit(module, ({ globals }) => {
        for (const at of chosen) globals[at].initializer = undefined;
      }),
  );
