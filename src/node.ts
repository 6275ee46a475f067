/** The `gimple-optc/node` entry: the parts of the API that need files, processes or threads. */
export { type ImportedC, type ImportOptions, importC } from './driver/c-import/index.ts';
export { loadTarget } from './driver/target-files.ts';
export { checkModules, type Finding, type ValidateOptions, validatePasses } from './driver/validate.ts';
