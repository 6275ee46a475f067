/** The functions whose type and effects optc knows by name. */

import { type Abi, charType, pointerTo, sizeType } from './abi.ts';
import type { Builtin, BuiltinEffect } from './builtin-types.ts';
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

const PREFIX = '__builtin_';
const BUILTINS = new Map<string, Builtin>();

/** Each entry is `name`, `name=prototype` or `name=prototype/accesses`. Several names may share one: `a,b=prototype`. */
function define(effect: BuiltinEffect, entries: string, flow: Builtin['flow'] = 'returns'): void {
  for (const entry of entries.trim().split(/\s+/)) {
    const [names, prototype, accesses] = entry.split(/[=/]/);
    for (const name of names.split(',')) BUILTINS.set(name, { name, prototype, effect, flow, accesses });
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
  `
  strlen=z:s/r strnlen=z:sz/rn strchr,strrchr=c:si/r- memchr=p:kiz/r-n
  strcmp=i:ss/rr strncmp=i:ssz/rrn memcmp,memcmp_eq=i:kkz/rrn`,
);
define(
  'writes',
  `
  memcpy,memmove,mempcpy=p:pkz/wrN memset=p:piz/w-N
  strcpy,stpcpy=c:cs/wr strncpy=c:csz/wrn strcat=c:cs/mr strncat=c:csz/mr-`,
);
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

/** Builtins whose meaning or lifetime is tied to the function that calls them. */
const FRAME_BOUND =
  /^(__builtin_)?(alloca(_with_align\w*)?|va_start)$|^__builtin_(va_arg_pack|apply|return|frame_address|next_arg|setjmp)|^\.GOTO$/;

/** Whether a call of this name would mean something else in a copy of its function that lies inside another. */
export function isFrameBound(name: string): boolean {
  return FRAME_BOUND.test(name) || findBuiltin(name)?.flow === 'returns-twice';
}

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

/** Visits each pointer through which a call of a builtin reads or writes. One that does both is visited twice. */
export function forEachPointerAccess(statement: Call, visit: (pointer: Operand, writes: boolean) => void): void {
  const accesses = builtinOf(statement)?.accesses ?? '';
  for (let at = 0; at < accesses.length; at++) {
    const use = accesses[at];
    if (use === 'w' || use === 'm') visit(statement.args[at] as Operand, true);
    if (use === 'r' || use === 'm') visit(statement.args[at] as Operand, false);
  }
}

/** The argument that bounds the bytes which a call of a builtin touches through each pointer, if one does. */
export function sizeArgumentOf(statement: Call): Operand | undefined {
  return statement.args[builtinOf(statement)?.accesses?.search(/n/i) ?? -1] as Operand | undefined;
}

/** Whether a call of a builtin touches every byte that its size argument counts. */
export function touchesWholeSize(statement: Call): boolean {
  return builtinOf(statement)?.accesses?.includes('N') ?? false;
}
