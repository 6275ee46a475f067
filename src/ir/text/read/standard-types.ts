import { type Abi, pointerTo, vaListType } from '../../abi.ts';
import { BOOL, DOUBLE, FLOAT, intType, opaqueType, type RecordType, type Type, VOID } from '../../types.ts';

export function incompleteRecord(keyword: RecordType['keyword'], tag: string): RecordType {
  return { kind: 'record', keyword, tag, complete: false, fields: [], size: 0, align: 1 };
}

/** The type names that need no declaration: those of the standard headers, and GCC's own. */
export function standardTypes(abi: Abi): Map<string, Type> {
  const types = new Map<string, Type>();
  const define = (names: string, type: Type): void => {
    for (const name of names.split(' ')) types.set(name, type);
  };
  for (const bits of [8, 16, 32, 64, 128]) {
    const fastBits = bits === 8 ? 8 : Math.max(bits, abi.pointerBits);
    for (const u of ['', 'u']) {
      define(`${u}int${bits}_t __${u}int${bits}_t ${u}int_least${bits}_t`, intType(bits, !u));
      define(`${u}int_fast${bits}_t`, intType(fastBits, !u));
    }
  }
  define('size_t uintptr_t sizetype', intType(abi.pointerBits, false));
  define('ssize_t ptrdiff_t intptr_t ssizetype off_t time_t clock_t', intType(abi.pointerBits, true));
  define('bitsizetype', intType(abi.pointerBits * 2, false));
  define('sbitsizetype', intType(abi.pointerBits * 2, true));
  define('intmax_t', intType(64, true));
  define('uintmax_t', intType(64, false));
  define('wchar_t', intType(32, abi.name !== 'aarch64'));
  define('bool', BOOL);
  define('_Float32', FLOAT);
  define('_Float64 _Float32x', DOUBLE);
  define('_Float128 __float128', opaqueType('_Float128', 16, 16));
  define('_Float64x __float80', opaqueType('long double', abi.longDouble.size, abi.longDouble.align));
  define('_Float16', opaqueType('_Float16', 2, 2));
  for (const name of ['__bf16', '__fp16']) define(name, opaqueType(name, 2, 2));
  for (const size of [4, 8, 16]) define(`_Decimal${size * 8}`, opaqueType(`_Decimal${size * 8}`, size, size));
  define('va_list __gnuc_va_list __builtin_va_list', vaListType(abi));
  define('FILE', incompleteRecord('struct', '_IO_FILE'));
  return types;
}

/** Whether the compiler itself knows a name from `standardTypes`. */
export function isBuiltInType(name: string): boolean {
  return /^(?:bool$|_Float\d|_Decimal\d|__float\d|__(?:b|fp)f?16$|__u?int128_t$|__builtin_)/.test(name);
}

/** The variables that need no declaration. */
export function standardVariableType(name: string, abi: Abi): Type | undefined {
  return name === 'stdin' || name === 'stdout' || name === 'stderr' ? pointerTo(VOID, abi) : undefined;
}
