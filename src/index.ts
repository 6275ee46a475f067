/** The public API. It runs wherever JavaScript does, and never prints or exits. */

// Analyses
export { mayOverlap } from './analysis/alias.ts';
export { Analyses, type Analysis } from './analysis/analyses.ts';
export { DEPENDENCES } from './analysis/dependences.ts';
export { EVOLUTIONS } from './analysis/evolutions.ts';
export type { Loop } from './analysis/loops.ts';
export { RANGES } from './analysis/ranges/index.ts';
export { TRIP_COUNTS } from './analysis/trip-counts.ts';
// Running, checking and emitting
export { formatVerdict, type Verdict } from './check/verdicts.ts';
// Passes
export { type OptimizeOptions, type OptimizeResult, optimize } from './driver/optimize.ts';
export { PassError, type PassEvent, type PassStart } from './driver/pass-manager.ts';
export { emitC } from './emit/c/index.ts';
export { emitDot } from './emit/dot.ts';
export { Report } from './emit/report/index.ts';
export { type Outcome, type RunArgument, type RunOptions, type RunResult, run } from './exec/run.ts';
// The IR
export type { Abi } from './ir/abi.ts';
export { type Access, decompose } from './ir/access.ts';
// Building and changing it
export type { BuilderValue, FunctionBuilder } from './ir/builder/function-builder.ts';
export { ModuleBuilder } from './ir/builder/module-builder.ts';
export type { MutableVariable } from './ir/builder/ssa-construction.ts';
export { edit, FunctionEditor } from './ir/editor.ts';
export { InputError, type Location, OptcError, UsageError } from './ir/errors.ts';
export type { Block, Global, Initializer, IrFunction, Module } from './ir/module.ts';
export {
  floatConstant,
  intConstant,
  type Operand,
  type Reference,
  type SsaName,
  type Variable,
} from './ir/operands.ts';
export type { Comparison, Operator } from './ir/operators.ts';
export { Sequence } from './ir/sequence.ts';
export {
  type Assign,
  assign,
  type BlockId,
  branch,
  goto,
  type Instruction,
  load,
  type Phi,
  phi,
  type Statement,
  store,
  type Terminator,
} from './ir/statements.ts';
// Text
export { formatInstruction, formatOperand, formatType } from './ir/text/format.ts';
export { type ParseOptions, parse } from './ir/text/parse.ts';
export { print } from './ir/text/print.ts';
export {
  arrayType,
  BOOL,
  DOUBLE,
  FLOAT,
  INT32,
  INT64,
  type IntType,
  intType,
  // The name that version 0.1 gave to the type of a register.
  type RegisterType as ScalarType,
  type Type,
  VOID,
} from './ir/types.ts';
export { type Violation, verify } from './ir/verify.ts';
export { forEachOperand } from './ir/walk.ts';
export { flag, integer } from './passes/options.ts';
export { defineModulePass, definePass, type ModuleContext, type Pass, type PassContext } from './passes/pass.ts';
export type { Remark } from './passes/remarks.ts';
export { findTarget, type Target } from './target/target.ts';
