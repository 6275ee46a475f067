/** Cuts inside functions. */
import { FunctionEditor } from '../../ir/editor.ts';
import { Cfg } from '../../ir/flow-graph.ts';
import { constantOf } from '../../ir/fold.ts';
import { type Block, type IrFunction, type Parameter, parameterName } from '../../ir/module.ts';
import { type Operand, type SsaName, zeroOf } from '../../ir/operands.ts';
import { goto, type Instruction, type Phi, returning, type Statement } from '../../ir/statements.ts';
import { compatible, isScalar, type RegisterType } from '../../ir/types.ts';
import { forEachOperand, resultOf, successorsOf } from '../../ir/walk.ts';
import { mentionsIn } from '../mentions.ts';
import { type Cut, sitesIn } from './cut.ts';
import { withParameters } from './symbols.ts';

class Surgery extends FunctionEditor {
  readonly addedParameters: Parameter[] = [];

  addParameter(type: RegisterType): SsaName {
    const taken = new Set([...this.original.parameters, ...this.addedParameters].map(parameterName));
    let number = taken.size + 1;
    while (taken.has(`in${number}`)) number++;
    const value = { ...this.newName(type, `in${number}`), isDefault: true };
    this.addedParameters.push({ value, restrict: false });
    return value;
  }

  /** Removes a definition, and has its uses read `value`. */
  substitute(definition: Phi | Statement, value: Operand | undefined): void {
    const result = resultOf(definition);
    if (result && value) this.replaceUses(result, value);
    this.remove(definition);
  }
}

type Change = (surgery: Surgery) => void;

/** What a finder knows of the function that it looks at. */
interface Subject {
  readonly fn: IrFunction;
  readonly isCalled: boolean;
  isUsed(name: SsaName): boolean;
}

function inFunctions(find: (subject: Subject) => Change[]): Cut {
  return (module) => {
    const mentioned = mentionsIn(module);
    const isUsed = (name: SsaName): boolean => mentioned.has(name);
    const sites = module.functions.flatMap((fn) =>
      find({ fn, isCalled: mentioned.has(fn.name), isUsed }).map((change) => ({ fn, change })),
    );
    return sitesIn(sites, (chosen) => {
      const surgeries = new Map<IrFunction, Surgery>();
      for (const { fn, change } of chosen) {
        const surgery = surgeries.get(fn) ?? new Surgery(fn);
        surgeries.set(fn, surgery);
        change(surgery);
      }
      const functions = module.functions.map((fn) => {
        const surgery = surgeries.get(fn);
        return surgery ? withParameters(surgery.commit(), [...fn.parameters, ...surgery.addedParameters]) : fn;
      });
      return { ...module, functions };
    });
  };
}

function atDefinitions(find: (definition: Phi | Statement, subject: Subject) => Change | undefined): Cut {
  return inFunctions((subject) =>
    subject.fn.blocks.flatMap(({ phis, statements }) =>
      [...phis, ...statements].flatMap((definition) => find(definition, subject) ?? []),
    ),
  );
}

function atBlocks(find: (block: Block, subject: Subject) => Change | Change[] | undefined): Cut {
  return inFunctions((subject) => subject.fn.blocks.flatMap((block) => find(block, subject) ?? []));
}

// Control flow

const takeOneWay = (which: 0 | -1): Cut =>
  atBlocks(({ id, terminator }) => {
    const to = successorsOf(terminator).at(which);
    if (to === undefined || terminator.kind === 'goto') return undefined;
    return (surgery) => surgery.setTerminator(id, goto(to));
  });

const dropCases = atBlocks(({ id, terminator }) => {
  if (terminator.kind !== 'switch') return undefined;
  return terminator.cases.map((dropped) => (surgery: Surgery) => {
    const { cases } = surgery.block(id).terminator as typeof terminator;
    surgery.setTerminator(id, { ...terminator, cases: cases.filter((entry) => entry !== dropped) });
  });
});

/** Returns the last value of the result's type, so that what comes after it can go. */
const returnEarly = atBlocks(({ id, phis, statements, terminator }, { fn }) => {
  if (successorsOf(terminator).length === 0) return undefined;
  const { result } = fn.type;
  const last = [...phis, ...statements].map(resultOf).findLast((name) => name && compatible(name.type, result));
  return (surgery) => surgery.setTerminator(id, returning(last ?? (isScalar(result) ? zeroOf(result) : undefined)));
});

/** Returns an operand of the result's definition instead, with the function's type changed to suit. */
const returnOperand =
  (which: 0 | -1): Cut =>
  (module) => {
    const mentioned = mentionsIn(module);
    const changed = module.functions.flatMap((fn) => {
      const [exit, ...others] = fn.blocks.filter(({ terminator }) => terminator.kind === 'return');
      const value = exit?.terminator.kind === 'return' ? exit.terminator.value : undefined;
      const definition = exit?.statements.find((statement) => value && resultOf(statement) === value);
      if (mentioned.has(fn.name) || others.length > 0 || definition?.kind !== 'assign') return [];
      const operand = definition.operands.at(which) as Operand;
      const surgery = new Surgery(fn);
      surgery.remove(definition);
      surgery.setTerminator(exit.id, returning(operand));
      return withParameters({ ...surgery.commit(), type: { ...fn.type, result: operand.type } }, fn.parameters);
    });
    return sitesIn(changed, (chosen) => ({
      ...module,
      functions: module.functions.map((fn) => [...chosen].find(({ name }) => name === fn.name) ?? fn),
    }));
  };

/** Joins each run of blocks that follow one another without a choice. */
const mergeBlocks = inFunctions(({ fn }) => {
  const { predecessors } = new Cfg(fn.blocks);
  const follower = ({ terminator }: Block): Block | undefined =>
    terminator.kind === 'goto' && predecessors[terminator.to].length === 1 ? fn.blocks[terminator.to] : undefined;
  const followers = new Set(fn.blocks.map(follower));
  return fn.blocks
    .filter((block) => follower(block) && !followers.has(block))
    .map((head) => (surgery) => {
      const run = [head];
      for (let next = follower(head); next; next = follower(next)) run.push(next);
      const tail = run[run.length - 1];
      for (const { result, incoming } of run.slice(1).flatMap(({ phis }) => phis))
        surgery.replaceUses(result, incoming[0].value);
      surgery.setStatements(
        head.id,
        run.flatMap(({ statements }) => statements),
      );
      surgery.setTerminator(head.id, tail.terminator);
      for (const to of successorsOf(tail.terminator)) surgery.moveIncoming(to, tail.id, head.id);
    });
});

/** Sends the edges into an empty block on to where it leads, if no PHI there tells them apart. */
const skipEmptyBlocks = inFunctions(({ fn }) => {
  const { predecessors } = new Cfg(fn.blocks);
  const isEmpty = ({ phis, statements }: Block): boolean => phis.length + statements.length === 0;
  return fn.blocks.flatMap(({ id, terminator }) => {
    if (terminator.kind !== 'goto' || !isEmpty(fn.blocks[id]) || predecessors[id].length === 0) return [];
    const next = fn.blocks[terminator.to];
    if (next.phis.length > 0 || (isEmpty(next) && next.terminator.kind === 'goto')) return [];
    return (surgery: Surgery) => {
      for (const from of predecessors[id]) surgery.redirectEdge(from, id, next.id);
    };
  });
});

// Statements

/** All at once, the values on which no store, call, branch or result depends. */
const dropDeadValues = inFunctions(({ fn }) => {
  const instructions = fn.blocks.flatMap(({ phis, statements, terminator }) => [...phis, ...statements, terminator]);
  const isValue = (instruction: Instruction): boolean =>
    instruction.kind !== 'call' && resultOf(instruction) !== undefined;
  const dead = new Map<Operand | undefined, Instruction>(
    instructions.filter(isValue).map((value) => [resultOf(value), value]),
  );
  const live = instructions.filter((instruction) => !isValue(instruction));
  for (const user of live) {
    forEachOperand(user, (operand) => {
      const definition = dead.get(operand);
      if (definition && dead.delete(operand)) live.push(definition as Statement);
    });
  }
  if (dead.size === 0) return [];
  return [
    (surgery) => {
      for (const definition of dead.values()) surgery.remove(definition as Phi | Statement);
    },
  ];
});

const dropEffects = atDefinitions((definition, { isUsed }) => {
  const result = resultOf(definition);
  return result && isUsed(result) ? undefined : (surgery) => surgery.remove(definition);
});

const makeConstant = (value: 0 | 1): Cut =>
  atDefinitions((definition) => {
    const type = resultOf(definition)?.type;
    return type && isScalar(type) ? (surgery) => surgery.substitute(definition, constantOf(type, value)) : undefined;
  });

const forwardOperand = (which: 0 | -1): Cut =>
  atDefinitions((definition) => {
    const result = resultOf(definition);
    const alike: Operand[] = [];
    forEachOperand(definition, (operand) => {
      if (result && operand !== result && compatible(operand.type, result.type)) alike.push(operand);
    });
    if (alike.length < (which === 0 ? 1 : 2)) return undefined;
    return (surgery) => surgery.substitute(definition, alike.at(which));
  });

const makeParameter = atDefinitions((definition, { isCalled }) => {
  const type = isCalled ? undefined : resultOf(definition)?.type;
  return type && ((surgery) => surgery.substitute(definition, surgery.addParameter(type)));
});

/** Those that remove most come first. */
export const BODY_CUTS: readonly Cut[] = [
  returnEarly,
  takeOneWay(0),
  takeOneWay(-1),
  mergeBlocks,
  dropDeadValues,
  dropEffects,
  dropDeadValues,
  makeConstant(0),
  dropDeadValues,
  forwardOperand(0),
  forwardOperand(-1),
  dropDeadValues,
  makeParameter,
  makeConstant(1),
  returnOperand(0),
  returnOperand(-1),
  dropCases,
  skipEmptyBlocks,
];
