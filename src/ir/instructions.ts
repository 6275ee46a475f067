/**
 * The one description of each kind of instruction: what it defines, what it mentions and why, what running it does, and
 * where it jumps. `walk.ts` and `effects.ts` derive everything else from this table, which does not compile while a kind
 * lacks its entry.
 */
import { effectOf } from './builtins.ts';
import { isOperand, type Operand, type Reference, type SsaName } from './operands.ts';
import {
  addressOf,
  assign,
  type BlockId,
  branch,
  call,
  clear,
  clobber,
  copy,
  goto,
  type Instruction,
  load,
  phi,
  returning,
  store,
  type Terminator,
} from './statements.ts';
import {
  mapSame,
  type Substitution,
  substituteEach,
  substituteIncoming,
  substituteOperand,
  substituteReference,
  substituteValue,
} from './substitution.ts';

/** Why an instruction mentions an operand or a reference. */
export type Role =
  /** An operand from which the result, or the edge to take, is worked out. */
  | 'used'
  /** An operand that goes where no analysis follows it: into memory, or out of the function. */
  | 'released'
  /** An operand that a callee receives. What becomes of it depends on the callee. */
  | 'passed'
  /** A reference that is read. */
  | 'read'
  /** A reference that is written. */
  | 'written'
  /** A reference whose address is taken, and which is not accessed. */
  | 'addressed';

/** The context spares the walkers a closure for each instruction. */
export type PartVisitor<Context> = (part: Operand | Reference, role: Role, context: Context) => void;

/** The most that running an instruction does, from least to most. */
export type Effect =
  /** Its result depends on its operands alone. */
  | 'computes'
  | 'reads'
  /** It changes nothing that the program can tell, but is there for a reason: a prefetch. */
  | 'hints'
  | 'writes'
  /** A volatile access: the world sees it, but it touches only what it names, and control goes on. */
  | 'volatile'
  /** It may read and write all memory that has escaped, be seen by the world, and never return. */
  | 'anything';

interface Description<T> {
  result(instruction: T): SsaName | undefined;
  /** A reference that is read comes before one that is written. */
  parts<Context>(instruction: T, visit: PartVisitor<Context>, context: Context): void;
  effect(instruction: T): Effect;
  /** The instruction with its parts rewritten, or itself when none changes. */
  substitute(instruction: T, by: Substitution): Instruction;
}

/** Every edge can be split or redirected: a jump that GCC cannot move is a foreign statement and a `switch`. */
interface Edges<T> {
  successors(terminator: T): readonly BlockId[];
  redirect(terminator: T, change: (to: BlockId) => BlockId): Terminator;
}

type Table = { readonly [T in Instruction as T['kind']]: Description<T> & (T extends Terminator ? Edges<T> : unknown) };

const ownResult = ({ result }: { readonly result: SsaName | undefined }): SsaName | undefined => result;
const noResult = (): undefined => undefined;
const noParts = (): void => {};
const computes = (): Effect => 'computes';
const writes = ({ volatile }: { readonly volatile: boolean }): Effect => (volatile ? 'volatile' : 'writes');
const unchanged = <T>(instruction: T): T => instruction;
const NO_SUCCESSORS: readonly BlockId[] = [];
const NO_EDGES: Edges<Terminator> = { successors: () => NO_SUCCESSORS, redirect: unchanged };

const INSTRUCTIONS: Table = {
  assign: {
    result: ownResult,
    effect: computes,
    parts({ operands }, visit, context) {
      for (let at = 0; at < operands.length; at++) visit(operands[at], 'used', context);
    },
    substitute(old, by) {
      const operands = substituteEach(old.operands, by, substituteOperand);
      return operands === old.operands ? old : assign(old.result, old.operator, operands, old.location);
    },
  },

  'address-of': {
    result: ownResult,
    effect: computes,
    parts: ({ reference }, visit, context) => visit(reference, 'addressed', context),
    substitute(old, by) {
      const reference = substituteReference(old.reference, by);
      return reference === old.reference ? old : addressOf(old.result, reference, old.location);
    },
  },

  load: {
    result: ownResult,
    effect: ({ volatile }) => (volatile ? 'volatile' : 'reads'),
    parts: ({ source }, visit, context) => visit(source, 'read', context),
    substitute(old, by) {
      const source = substituteReference(old.source, by);
      return source === old.source ? old : load(old.result, source, old.location, old.volatile, old.tag);
    },
  },

  store: {
    result: noResult,
    effect: writes,
    parts({ target, value }, visit, context) {
      visit(target, 'written', context);
      visit(value, 'released', context);
    },
    substitute(old, by) {
      const target = substituteReference(old.target, by);
      const value = substituteOperand(old.value, by);
      if (target === old.target && value === old.value) return old;
      return store(target, value, old.location, old.volatile, old.nonTemporal, old.tag);
    },
  },

  copy: {
    result: noResult,
    effect: writes,
    parts({ target, source }, visit, context) {
      visit(source, 'read', context);
      visit(target, 'written', context);
    },
    substitute(old, by) {
      const target = substituteReference(old.target, by);
      const source = substituteReference(old.source, by);
      return target === old.target && source === old.source ? old : copy(target, source, old.location, old.volatile);
    },
  },

  clear: {
    result: noResult,
    effect: writes,
    parts: ({ target }, visit, context) => visit(target, 'written', context),
    substitute(old, by) {
      const target = substituteReference(old.target, by);
      return target === old.target ? old : clear(target, old.location, old.volatile);
    },
  },

  clobber: {
    result: noResult,
    effect: () => 'writes',
    parts: ({ target }, visit, context) => visit(target, 'written', context),
    substitute(old, by) {
      const target = substituteReference(old.target, by);
      return target === old.target ? old : clobber(target, old.endOfLife, old.location);
    },
  },

  call: {
    result: ownResult,
    effect(statement) {
      const own = effectOf(statement);
      if (own === 'any') return 'anything';
      if (own === 'writes' || own === 'allocates' || statement.target) return 'writes';
      if (own === 'hint') return 'hints';
      return own === 'reads' || !statement.args.every(isOperand) ? 'reads' : 'computes';
    },
    parts({ callee, args, target }, visit, context) {
      visit(callee, 'used', context);
      for (const argument of args) visit(argument, isOperand(argument) ? 'passed' : 'read', context);
      if (target) visit(target, 'written', context);
    },
    substitute(old, by) {
      const target = old.target && substituteReference(old.target, by);
      const callee = substituteOperand(old.callee, by);
      const args = substituteEach(old.args, by, substituteValue);
      if (target === old.target && callee === old.callee && args === old.args) return old;
      return call(old.result ?? target, callee, old.signature, args, old.location);
    },
  },

  phi: {
    result: ownResult,
    effect: computes,
    parts({ incoming }, visit, context) {
      for (const { value } of incoming) visit(value, 'used', context);
    },
    substitute(old, by) {
      const incoming = substituteEach(old.incoming, by, substituteIncoming);
      return incoming === old.incoming ? old : phi(old.result, incoming, old.location);
    },
  },

  goto: {
    result: noResult,
    effect: computes,
    parts: noParts,
    substitute: unchanged,
    successors: ({ to }) => [to],
    redirect(old, change) {
      const to = change(old.to);
      return to === old.to ? old : goto(to, old.location);
    },
  },

  branch: {
    result: noResult,
    effect: computes,
    parts({ left, right }, visit, context) {
      visit(left, 'used', context);
      visit(right, 'used', context);
    },
    substitute(old, by) {
      const left = substituteOperand(old.left, by);
      const right = substituteOperand(old.right, by);
      if (left === old.left && right === old.right) return old;
      return branch(old.comparison, left, right, old.ifTrue, old.ifFalse, old.location, old.probability);
    },
    successors: ({ ifTrue, ifFalse }) => (ifTrue === ifFalse ? [ifTrue] : [ifTrue, ifFalse]),
    redirect(old, change) {
      const ifTrue = change(old.ifTrue);
      const ifFalse = change(old.ifFalse);
      if (ifTrue === old.ifTrue && ifFalse === old.ifFalse) return old;
      return branch(old.comparison, old.left, old.right, ifTrue, ifFalse, old.location, old.probability);
    },
  },

  switch: {
    result: noResult,
    effect: computes,
    parts: ({ operand }, visit, context) => visit(operand, 'used', context),
    substitute(old, by) {
      const operand = substituteOperand(old.operand, by);
      return operand === old.operand ? old : { ...old, operand };
    },
    successors: ({ cases, otherwise }) => [...new Set(cases.map(({ to }) => to)).add(otherwise)],
    redirect(old, change) {
      const otherwise = change(old.otherwise);
      const cases = mapSame(old.cases, (entry) => {
        const to = change(entry.to);
        return to === entry.to ? entry : { ...entry, to };
      });
      return otherwise === old.otherwise && cases === old.cases ? old : { ...old, cases, otherwise };
    },
  },

  return: {
    result: noResult,
    effect: ({ value }) => (value && !isOperand(value) ? 'reads' : 'computes'),
    parts({ value }, visit, context) {
      if (value) visit(value, isOperand(value) ? 'released' : 'read', context);
    },
    substitute(old, by) {
      const value = old.value && substituteValue(old.value, by);
      return value === old.value ? old : returning(value, old.location);
    },
    ...NO_EDGES,
  },

  unreachable: { result: noResult, effect: computes, parts: noParts, substitute: unchanged, ...NO_EDGES },
};

/** A lookup by a key that varies is slow in V8, so the three commonest kinds are asked for by name. */
export function descriptionOf({ kind }: Instruction): Description<Instruction> {
  if (kind === 'assign') return INSTRUCTIONS.assign;
  if (kind === 'load') return INSTRUCTIONS.load;
  return kind === 'store' ? INSTRUCTIONS.store : INSTRUCTIONS[kind];
}

export function edgesOf({ kind }: Terminator): Edges<Terminator> {
  return INSTRUCTIONS[kind];
}
