import { type Abi, pointerTo, vaListType } from '../../abi.ts';
import { recordType } from '../../record-layout.ts';
import {
  arrayType,
  BOOL,
  DOUBLE,
  FLOAT,
  intType,
  opaqueType,
  type RecordType,
  type RegisterType,
  type Type,
  VOID,
} from '../../types.ts';
import { longDoubleType, vectorType } from '../opaque-types.ts';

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
  define('_Float64x __float80', longDoubleType(abi));
  define('_Float16', opaqueType('_Float16', 2, 2));
  for (const name of ['__bf16', '__fp16']) define(name, opaqueType(name, 2, 2));
  for (const size of [4, 8, 16]) define(`_Decimal${size * 8}`, opaqueType(`_Decimal${size * 8}`, size, size));
  define('va_list __gnuc_va_list __builtin_va_list', vaListType(abi));
  define('FILE', incompleteRecord('struct', '_IO_FILE'));
  if (abi.name === 'aarch64') defineNeonTypes(types, abi);
  return types;
}

/** GCC itself declares `__Int8x16_t` and its like, and the records `int8x16x2_t` that hold several. */
function defineNeonTypes(types: Map<string, Type>, abi: Abi): void {
  const elements: [string, RegisterType][] = [
    ['Float32', FLOAT],
    ['Float64', DOUBLE],
    ['Float16', opaqueType('__fp16', 2, 2)],
    ['Bfloat16', opaqueType('__bf16', 2, 2)],
  ];
  for (const bits of [8, 16, 32, 64, 128]) {
    types.set(`__Poly${bits}_t`, intType(bits, false));
    for (const kind of bits < 128 ? ['Int', 'Uint', 'Poly'] : [])
      elements.push([kind + bits, intType(bits, kind === 'Int')]);
  }
  for (const [name, element] of elements) {
    for (const lanes of [8 / element.size, 16 / element.size]) {
      const vector = vectorType(element, lanes, abi);
      types.set(`__${name}x${lanes}_t`, vector);
      for (const count of [2, 3, 4]) {
        const tag = `${name.toLowerCase()}x${lanes}x${count}_t`;
        types.set(tag, recordType('struct', tag, [{ name: 'val', type: arrayType(vector, count) }], abi));
      }
    }
  }
}

/** Whether the compiler itself knows a name from `standardTypes`. */
export function isBuiltInType(name: string): boolean {
  return /^(?:bool$|_Float\d|_Decimal\d|__float\d|__(?:b|fp)f?16$|__u?int128_t$|__builtin_|__[A-Z]\w+\d_t$|\w+\dx\d+x\d_t$)/.test(
    name,
  );
}

/** The variables that need no declaration. */
export function standardVariableType(name: string, abi: Abi): Type | undefined {
  return name === 'stdin' || name === 'stdout' || name === 'stderr' ? pointerTo(VOID, abi) : undefined;
}
