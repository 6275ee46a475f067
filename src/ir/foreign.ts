/**
 * Foreign statements: what optc carries but does not compute. Each is a call of a made-up builtin, so a pass that knows
 * nothing of them treats one as it treats any other call. The callee's name tells one foreign statement from another.
 *
 * A jump that GCC cannot move is a foreign statement that picks a label, followed by an ordinary `switch`:
 *
 *   goto *p;   =>   _1 = .GOTO (p, &first, &second);  switch (_1) <default: <L3>, case 1: <L4>>
 */
import { type Abi, alignmentOf } from './abi.ts';
import type { Asm, AsmOperand, Builtin, Foreign } from './builtin-types.ts';
import { builtinOf, functionAddress } from './builtins.ts';
import type { Location } from './errors.ts';
import { dereference, type Operand, type Reference, type SsaName } from './operands.ts';
import type { Operator } from './operators.ts';
import { assign, type Call, call, type Statement } from './statements.ts';
import { functionType, type PointerType, type Type, VOID } from './types.ts';

/** The internal functions whose result depends on their operands alone. */
const COMPUTING = new RegExp(
  `^\\.(?:${`GOTO CONST_\\w+ (?:ADD|SUB|MUL)_OVERFLOW U(?:ADD|SUB)C DIVMOD SAT_\\w+ SPACESHIP CLZ CTZ CLRSB FFS PARITY POPCOUNT BIT_(?:AND|IOR)N CRC(?:_REV)?
    FN?M[AS] FMADDSUB FMSUBADD FMAX FMIN SQRT RSQRT COPYSIGN XORSIGN SIGNBIT CEIL FLOOR TRUNC ROUND(?:EVEN)? RINT NEARBYINT
    ABD AVG_(?:FLOOR|CEIL) MULH(?:R?S)? REDUC_\\w+ FOLD_\\w+ VCOND\\w* COND_\\w+ VEC_\\w+ COMPLEX_\\w+ WHILE_ULT`.replace(
    /\s+/g,
    '|',
  )})$`,
);

/** Those that also read, from their first operand on. */
const LOADING = /^\.(?:MASK_|LEN_|MASK_LEN_)LOAD$/;

function builtinFor(foreign: Foreign): Builtin {
  const common = { prototype: undefined, flow: 'returns', foreign } as const;
  switch (foreign.kind) {
    case 'operator':
      return { ...common, name: `.${foreign.operator}`, effect: 'none' };
    case 'tree-code':
      return { ...common, name: `.${foreign.code}`, effect: 'none' };
    case 'literal':
      return { ...common, name: `.${foreign.text}`, effect: 'none' };
    case 'asm':
      return { ...common, name: `.asm ${JSON.stringify(foreign)}`, effect: 'any' };
    case 'internal': {
      const { name } = foreign;
      if (LOADING.test(name)) return { ...common, name, effect: 'reads', accesses: 'r' };
      return { ...common, name, effect: COMPUTING.test(name) ? 'none' : 'any' };
    }
  }
}

/** `parameters` are the types of the arguments, unless they are given. */
export function foreignCall(
  foreign: Foreign,
  destination: SsaName | Reference | undefined,
  args: Call['args'],
  abi: Abi,
  location: Location | undefined,
  parameters: readonly Type[] = args.map(({ type }) => type),
): Call {
  const builtin = builtinFor(foreign);
  const signature = functionType(destination?.type ?? VOID, parameters);
  return call(destination, functionAddress(builtin.name, signature, abi, builtin), signature, args, location);
}

/** An assignment, or a foreign statement where the operator meets an opaque type. */
export function operationOn(
  result: SsaName,
  operator: Operator,
  operands: readonly Operand[],
  abi: Abi,
  location: Location | undefined,
): Statement {
  const isForeign =
    operator !== 'copy' && (result.type.kind === 'opaque' || operands.some(({ type }) => type.kind === 'opaque'));
  if (isForeign) return foreignCall({ kind: 'operator', operator }, result, operands, abi, location);
  return assign(result, operator, operands, location);
}

export function foreignOf(statement: Statement): Foreign | undefined {
  return builtinOf(statement)?.foreign;
}

/** How a message names a foreign statement. */
export function describeForeign(statement: Call): string {
  const foreign = foreignOf(statement);
  if (foreign?.kind === 'asm') return 'asm';
  if (foreign?.kind === 'internal') return foreign.name;
  const opaque = [statement.signature.result, ...statement.signature.parameters].find((type) => type.kind === 'opaque');
  const what = foreign?.kind === 'tree-code' ? foreign.code : 'arithmetic';
  return opaque ? `${what} on '${opaque.spelling}'` : what;
}

/** An operand of an `asm`, with what the call passes for it. */
export interface BoundAsmOperand extends AsmOperand {
  readonly value: Operand | Reference;
}

export function asmOperands(
  statement: Call,
  { outputs, inputs }: Asm,
  abi: Abi,
): Record<'outputs' | 'inputs', BoundAsmOperand[]> {
  let next = 0;
  const bind = ({ constraint, passed }: AsmOperand): BoundAsmOperand => {
    if (passed === 'result') return { constraint, passed, value: statement.result as SsaName };
    const parameter = statement.signature.parameters[next];
    const value = statement.args[next++] as Operand;
    if (passed === 'value') return { constraint, passed, value };
    const { pointee } = parameter as PointerType;
    const isWhole = value.kind === 'address' && value.reference.type === pointee;
    return {
      constraint,
      passed,
      value: isWhole ? value.reference : dereference(pointee, value, 0, alignmentOf(pointee, abi), abi),
    };
  };
  return { outputs: outputs.map(bind), inputs: inputs.map(bind) };
}
