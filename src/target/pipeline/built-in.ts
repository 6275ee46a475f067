/** The pipelines of the built-in targets. They are typical of their kind, and describe no real processor. */
import { cached } from '../../ir/maps.ts';
import { readDescription } from './description.ts';
import { buildPipeline, type Pipeline } from './pipeline.ts';

const SINGLE_ISSUE = `
;; A classic five-stage pipeline. Everything is pipelined but the one divider.
(define_automaton "single_issue")
(define_cpu_unit "issue, divider" "single_issue")

(define_insn_reservation "simple" 1 (eq_attr "type" "alu,store,branch,float-move") "issue")
(define_insn_reservation "load" 2 (eq_attr "type" "load") "issue")
(define_insn_reservation "multiply" 3 (eq_attr "type" "multiply") "issue")
(define_insn_reservation "divide" 18 (eq_attr "type" "divide") "issue, divider * 17")
(define_insn_reservation "float" 4 (eq_attr "type" "float-add,float-multiply") "issue")
(define_insn_reservation "float_divide" 14 (eq_attr "type" "float-divide") "issue, divider * 11")
(define_insn_reservation "double_divide" 28 (eq_attr "type" "double-divide") "issue, divider * 25")
`;

const DUAL_ISSUE = `
;; Two operations a cycle, of which at most one uses memory, one the multiplier and one the floating-point unit.
(define_automaton "front, dividers")
(define_cpu_unit "slot0, slot1, memory, multiplier, fpu" "front")
(define_cpu_unit "divider, fp_divider" "dividers")
(define_reservation "slot" "slot0 | slot1")

(define_insn_reservation "simple" 1 (eq_attr "type" "alu,branch") "slot")
(define_insn_reservation "load" 3 (eq_attr "type" "load") "slot + memory")
(define_insn_reservation "store" 1 (eq_attr "type" "store") "slot + memory")
(define_insn_reservation "multiply" 3 (eq_attr "type" "multiply") "slot + multiplier")
(define_insn_reservation "divide" 12 (eq_attr "type" "divide") "slot + multiplier, divider * 10")
(define_insn_reservation "float" 4 (eq_attr "type" "float-add,float-multiply") "slot + fpu")
(define_insn_reservation "float_move" 2 (eq_attr "type" "float-move") "slot + fpu")
(define_insn_reservation "float_divide" 13 (eq_attr "type" "float-divide") "slot + fpu, fp_divider * 10")
(define_insn_reservation "double_divide" 22 (eq_attr "type" "double-divide") "slot + fpu, fp_divider * 19")

;; The integer units take a loaded value a cycle before the address and floating-point units can.
(define_bypass 2 "load" "simple, multiply, divide")
`;

const VLIW4 = `
;; Bundles of four operations: up to two on memory, two on floats, one multiply and one branch.
(define_automaton "bundle, dividers")
(define_cpu_unit "slot0, slot1, slot2, slot3, port0, port1, fpu0, fpu1, multiplier, sequencer" "bundle")
(define_cpu_unit "divider, fp_divider" "dividers")
(define_reservation "slot" "slot0 | slot1 | slot2 | slot3")
(define_reservation "port" "port0 | port1")
(define_reservation "fpu" "fpu0 | fpu1")

(define_insn_reservation "simple" 1 (eq_attr "type" "alu") "slot")
(define_insn_reservation "branch" 1 (eq_attr "type" "branch") "slot + sequencer")
(define_insn_reservation "load" 3 (eq_attr "type" "load") "slot + port")
(define_insn_reservation "store" 1 (eq_attr "type" "store") "slot + port")
(define_insn_reservation "multiply" 3 (eq_attr "type" "multiply") "slot + multiplier")
(define_insn_reservation "divide" 14 (eq_attr "type" "divide") "slot + multiplier, divider * 8")
(define_insn_reservation "float" 4 (eq_attr "type" "float-add,float-multiply") "slot + fpu")
(define_insn_reservation "float_move" 1 (eq_attr "type" "float-move") "slot + fpu")
(define_insn_reservation "float_divide" 12 (eq_attr "type" "float-divide") "slot + fpu, fp_divider * 4")
(define_insn_reservation "double_divide" 16 (eq_attr "type" "double-divide") "slot + fpu, fp_divider * 8")
`;

export const BUILT_IN_PIPELINES = {
  'single-issue': { issueWidth: 1, text: SINGLE_ISSUE },
  'dual-issue': { issueWidth: 2, text: DUAL_ISSUE },
  vliw4: { issueWidth: 4, text: VLIW4 },
};

export type BuiltInPipeline = keyof typeof BUILT_IN_PIPELINES;

export function isBuiltInPipeline(name: string): name is BuiltInPipeline {
  return Object.hasOwn(BUILT_IN_PIPELINES, name);
}

const built = new Map<BuiltInPipeline, Pipeline>();

export function pipelineOf({ pipeline: name }: { readonly pipeline: BuiltInPipeline | Pipeline }): Pipeline {
  return typeof name === 'string' ? cached(built, name, readBuiltIn) : name;
}

function readBuiltIn(name: BuiltInPipeline): Pipeline {
  const { issueWidth, text } = BUILT_IN_PIPELINES[name];
  const tuning = { name, issueWidth, attributes: new Map(), classes: new Map() };
  return buildPipeline(readDescription([{ name, text }]), tuning);
}
