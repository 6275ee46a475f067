export { optimize } from './driver/optimize.ts';
export { FunctionEditor } from './ir/editor.ts';
export { intConstant } from './ir/operands.ts';
export { assign } from './ir/statements.ts';
export { parse } from './ir/text/parse.ts';
export { print } from './ir/text/print.ts';
export { definePass } from './passes/pass.ts';
