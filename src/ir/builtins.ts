/** The functions whose type and effects optc knows by name. */
import { type Abi, charType, pointerTo, sizeType } from './abi.ts';
import type { Location } from './errors.ts';
import type { FunctionAddress, Operand, SsaName } from './operands.ts';
import { type Call, call, type Statement } from './statements.ts';
import {
  CONST,
  DOUBLE,
  FLOAT,
  type FunctionType,
  functionType,
  INT32,
  INT64,
  intType,
  type Type,
  UINT32,
  UINT64,
  VOID,
} from './types.ts';

export type BuiltinEffect =
  /** Computes its result from its arguments alone. */
  | 'none'
  /** Touches no memory, but stays even though nothing uses it. */
  | 'hint'
  /** Reads through its pointer arguments and keeps none of them, though it may return one. */
  | 'reads'
  /** As `reads`, and writes through its first argument. */
  | 'writes'
  /** Returns fresh memory, and touches no other but `errno`. */
  | 'allocates'
  /** May do whatever an unknown function may. */
  | 'any';

export interface Builtin {
  /** Without the `__builtin_` prefix. GCC's internal functions start with a dot. */
  readonly name: string;
  /** A letter for the result, a colon, then one for each parameter; absent when the arguments decide. */
  readonly prototype: string | undefined;
  readonly effect: BuiltinEffect;
  readonly flow: 'returns' | 'never-returns' | 'returns-twice';
}

const PREFIX = '__builtin_';
const BUILTINS = new Map<string, Builtin>();

/** Each entry is `name`, `name=prototype`, or several names with one prototype: `a,b=prototype`. */
function define(effect: BuiltinEffect, entries: string, flow: Builtin['flow'] = 'returns'): void {
  for (const entry of entries.trim().split(/\s+/)) {
    const [names, prototype] = entry.split('=');
    for (const name of names.split(',')) BUILTINS.set(name, { name, prototype, effect, flow });
  }
}

define(
  'none',
  `
  expect=l:ll expect_with_probability=l:lld constant_p=i:. object_size,dynamic_object_size=z:ki
  parity=i:u parityl=i:z parityll=i:Q ffs,clrsb=i:i ffsl,clrsbl=i:l ffsll,clrsbll=i:q
  floor,ceil,trunc,round,fabs=d:d floorf,ceilf,truncf,roundf,fabsf=f:f copysign,fmin,fmax=d:dd copysignf,fminf,fmaxf=f:ff`,
);
define('hint', 'prefetch=v:k.');
define(
  'reads',
  'strlen=z:s strnlen=z:sz memcmp,memcmp_eq=i:kkz strcmp=i:ss strncmp=i:ssz strchr,strrchr=c:si memchr=p:kiz',
);
define('writes', 'memcpy,memmove,mempcpy=p:pkz memset=p:piz strcpy,stpcpy,strcat=c:cs strncpy,strncat=c:csz');
define('allocates', 'malloc,alloca=p:z calloc,alloca_with_align=p:zz');
define(
  'any',
  `
  printf=i:s. fprintf=i:ps. sprintf=i:cs. snprintf=i:czs. puts=i:s putchar=i:i fputs=i:sp fputc=i:ip fwrite=z:kzzp
  free=v:p realloc=p:pz stack_save=p: stack_restore=v:p va_start=v:p. va_end=v:p va_copy=v:p. assume_aligned=p:kz.
  sqrt,exp,log,sin,cos,tan=d:d sqrtf,expf,logf,sinf,cosf,tanf=f:f pow,fmod,atan2=d:dd powf,fmodf,atan2f=f:ff
  ia32_sfence=v: .VA_ARG .BARRIER=v: .OPAQUE`,
);
define(
  'any',
  'abort,trap=v: exit,_exit,_Exit=v:i __assert_fail=v:ssus longjmp,_longjmp,siglongjmp,__longjmp_chk=v:pi',
  'never-returns',
);
define('any', 'setjmp,_setjmp=i:p sigsetjmp,__sigsetjmp=i:pi vfork=i: getcontext=i:p', 'returns-twice');

/** Names that mean nothing special without the prefix. */
const PREFIXED_ONLY =
  /^(expect|constant_p|(dynamic_)?object_size|parity|clrsb|prefetch|memcmp_eq|alloca_|stack_|va_|assume_|ia32_|trap)/;

export function findBuiltin(name: string): Builtin | undefined {
  if (name.startsWith(PREFIX)) return BUILTINS.get(name.slice(PREFIX.length));
  return PREFIXED_ONLY.test(name) ? undefined : BUILTINS.get(name);
}

function letterType(letter: string, abi: Abi): Type {
  switch (letter) {
    case 'i':
      return INT32;
    case 'u':
      return UINT32;
    case 'l':
      return intType(abi.pointerBits, true);
    case 'z':
      return sizeType(abi);
    case 'q':
      return INT64;
    case 'Q':
      return UINT64;
    case 'f':
      return FLOAT;
    case 'd':
      return DOUBLE;
    case 'p':
      return pointerTo(VOID, abi);
    case 'k':
      return pointerTo(VOID, abi, CONST);
    case 'c':
      return pointerTo(charType(abi), abi);
    case 's':
      return pointerTo(charType(abi), abi, CONST);
    default:
      return VOID;
  }
}

export function builtinSignature({ prototype }: Builtin, abi: Abi): FunctionType | undefined {
  if (prototype === undefined) return undefined;
  const parameters = [...prototype.slice(2).replace('.', '')].map((letter) => letterType(letter, abi));
  return functionType(letterType(prototype[0], abi), parameters, prototype.endsWith('.'));
}

export function functionAddress(name: string, type: FunctionType, abi: Abi, builtin?: Builtin): FunctionAddress {
  return { kind: 'function', type: pointerTo(type, abi), name, builtin };
}

/** A call of `__builtin_NAME`, for a builtin with a prototype. */
export function callBuiltin(
  name: string,
  result: SsaName | undefined,
  args: readonly Operand[],
  abi: Abi,
  location?: Location,
): Call {
  const builtin = BUILTINS.get(name);
  const signature = builtin && builtinSignature(builtin, abi);
  if (!signature) throw new RangeError(`no builtin '${name}' with a prototype`);
  const callee = functionAddress(name.startsWith('.') ? name : PREFIX + name, signature, abi, builtin);
  return call(result, callee, signature, args, location);
}

/** The builtin that a statement calls, if it calls one. */
export function builtinOf(statement: Statement): Builtin | undefined {
  return statement.kind === 'call' && statement.callee.kind === 'function' ? statement.callee.builtin : undefined;
}

export function effectOf(statement: Call): BuiltinEffect {
  return builtinOf(statement)?.effect ?? 'any';
}

/** Whether it is an allocation that can fail, and then writes `errno`. */
export function allocatesOnHeap(statement: Call): boolean {
  const builtin = builtinOf(statement);
  return builtin?.effect === 'allocates' && !builtin.name.startsWith('alloca');
}

/** Whether a statement does more than give its result. */
export function hasEffect(statement: Statement): boolean {
  switch (statement.kind) {
    case 'assign':
    case 'address-of':
      return false;
    case 'load':
      return statement.volatile;
    case 'call': {
      const effect = effectOf(statement);
      return (effect !== 'none' && effect !== 'reads') || statement.target !== undefined;
    }
    default:
      return true;
  }
}
