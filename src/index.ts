/** The public API. It runs wherever JavaScript does, and never prints or exits. */

// Analyses
export { type Alias, mayOverlap } from './analysis/alias.ts';
export { Analyses, type Analysis } from './analysis/analyses.ts';
export { DEPENDENCES, type Dependences } from './analysis/dependences.ts';
export { EVOLUTIONS, type Evolutions } from './analysis/evolutions.ts';
export type { Edge, Loop, Loops } from './analysis/loops.ts';
export { RANGES, type Ranges } from './analysis/ranges/index.ts';
export type { SourceText } from './analysis/source-text/index.ts';
export { isSafeToSpeculate } from './analysis/speculation.ts';
export { TRIP_COUNTS, type TripCount, type TripCounts } from './analysis/trip-counts.ts';
export type { Definitions, Uses } from './analysis/uses.ts';
// Optimizing, running, checking and emitting
export { formatVerdict, type Verdict } from './check/verdicts.ts';
export { type OptimizeOptions, type OptimizeResult, optimize } from './driver/optimize.ts';
export { PassError, type PassEvent, type PassStart } from './driver/pass-manager.ts';
export { type EmitOptions, emitC } from './emit/c/index.ts';
export { emitDot } from './emit/dot.ts';
export { Report } from './emit/report/index.ts';
export type { HostMemory, HostValue } from './exec/host-memory.ts';
export {
  type Exports,
  type HostFunction,
  type HostGlobal,
  type Instance,
  type InstanceOptions,
  instantiate,
  RunError,
} from './exec/instance.ts';
export { type Outcome, type RunArgument, type RunOptions, type RunResult, run } from './exec/run.ts';
// The IR, and building and changing it
export { type Abi, pointerTo } from './ir/abi.ts';
export { type Access, decompose } from './ir/access.ts';
export type { BuilderValue, FunctionBuilder } from './ir/builder/function-builder.ts';
export type { InitialValue } from './ir/builder/initializers.ts';
export { ModuleBuilder } from './ir/builder/module-builder.ts';
export type { MutableVariable } from './ir/builder/ssa-construction.ts';
export { callBuiltin, functionAddress } from './ir/builtins.ts';
export { edit, FunctionEditor } from './ir/editor.ts';
export { hasEffect } from './ir/effects.ts';
export { InputError, type Location, OptcError, UsageError } from './ir/errors.ts';
export type { Cfg, Dominators } from './ir/flow-graph.ts';
export type { Block, FunctionDeclaration, Global, Initializer, IrFunction, Module } from './ir/module.ts';
export {
  type Constant,
  constantAddress,
  dereference,
  elementReference,
  type FloatConstant,
  type FunctionAddress,
  fieldReference,
  floatConstant,
  type IntConstant,
  intConstant,
  isOperand,
  type Operand,
  type Reference,
  type SsaName,
  sameOperand,
  stringLiteral,
  type Variable,
  variable,
} from './ir/operands.ts';
export type { Comparison, Operator } from './ir/operators.ts';
export { Sequence } from './ir/sequence.ts';
export {
  type AddressOf,
  type Assign,
  addressOf,
  assign,
  type BlockId,
  type Branch,
  branch,
  type Call,
  type Clear,
  type Clobber,
  type Copy,
  call,
  clear,
  clobber,
  copy,
  type Goto,
  goto,
  type Instruction,
  incomingValue,
  type Load,
  load,
  type Phi,
  phi,
  type Return,
  returning,
  type Statement,
  type Store,
  type Switch,
  store,
  switchOn,
  type Terminator,
  type Unreachable,
  unreachable,
} from './ir/statements.ts';
export type { Substitution } from './ir/substitution.ts';
// Text
export { formatInstruction, formatOperand, formatType } from './ir/text/format.ts';
export { type ParseOptions, parse } from './ir/text/parse.ts';
export { print } from './ir/text/print.ts';
// Types
export {
  type ArrayType,
  arrayType,
  BOOL,
  DOUBLE,
  type Field,
  FLOAT,
  type FloatType,
  type FunctionType,
  functionType,
  INT8,
  INT16,
  INT32,
  INT64,
  type IntType,
  intType,
  type PointerType,
  type RecordType,
  // The name that version 0.1 gave to the type of a register.
  type RegisterType as ScalarType,
  type Type,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
  VOID,
} from './ir/types.ts';
export { type Violation, verify } from './ir/verify.ts';
export { forEachInstruction, forEachOperand, forEachReference, resultOf, substitute, successorsOf } from './ir/walk.ts';
// Passes and rules, and the transforms that they share
export { defineRules } from './passes/forwprop/rules/define.ts';
export type { RuleGroup } from './passes/forwprop/rules/rule.ts';
export { flag, integer, type Option, type Options, type OptionValue, type OptionValues } from './passes/options.ts';
export { defineModulePass, definePass, type ModuleContext, type Pass, type PassContext } from './passes/pass.ts';
export { atBlock, atLoop, type Remark, type Remarks, type Site } from './passes/remarks.ts';
export { cloneBlocks, cloneStatements, Renaming } from './passes/transforms/clone.ts';
export { cloneLoop, type LoopCopy, peelLoop, redefinitionsIn } from './passes/transforms/copy-loop.ts';
export { type ShapedLoops, shapeLoops } from './passes/transforms/loop-shape.ts';
export { type Redefinitions, repairSsa } from './passes/transforms/ssa-repair.ts';
export { findTarget, type Target } from './target/target.ts';
