/** Takes a C file's declarations through the compiler's preprocessor. It needs no plugin. */
import { ABI_MACROS, type Abi, findAbi } from '../ir/abi.ts';
import { InputError } from '../ir/errors.ts';
import { readSource } from '../ir/text/read/source/reader.ts';
import type { Source } from '../ir/text/read/source/source.ts';
import { asPath, type ImportOptions, sourceFlags } from './c-import/index.ts';
import { runTool } from './c-import/tools.ts';

/** These change the layout of data, and no macro shows it. */
const LAYOUT_FLAG =
  /^-(?:fshort-enums|fpack-struct|mms-bitfields|malign-double|funsigned-bitfields|fno-signed-bitfields|fsso-struct|f(?:ms|plan9)-extensions)/;

export function declarationsIn(path: string, options: ImportOptions): Source {
  const { cc = 'gcc', flags = [] } = options;
  if (/\.(?:cc|cpp|cxx|c\+\+|C|ii)$/.test(path)) throw new InputError(`${path} is C++; optc reads the dumps of C`);
  const refused = flags.find((flag) => LAYOUT_FLAG.test(flag));
  if (refused)
    throw new InputError(`optc cannot lay out a source's data as ${refused} does; import the C file instead`);
  // Headers declare more when they see `__OPTIMIZE__`, and no less.
  const args = ['-E', '-O2', '-w', ...sourceFlags(options)];
  const preprocess = (...more: string[]): string => {
    const outcome = runTool(cc, [...args, '-x', 'c', ...more]);
    if (!outcome) throw new InputError(`cannot run '${cc}' to preprocess ${path}; name a C compiler with --cc`);
    if (outcome.status !== 0) throw new InputError(`${cc} could not preprocess ${path}:\n${outcome.stderr.trimEnd()}`);
    return outcome.stdout;
  };
  const text = preprocess(asPath(path));
  const definitions = preprocess('-dM', '-').matchAll(/^#define (\w+) (.*)/gm);
  const macros = new Map(Array.from(definitions, ([, name, value]) => [name, value]));
  const isC23 = Number.parseInt(macros.get('__STDC_VERSION__') ?? '', 10) > 201710;
  return readSource({ file: path, text, isC23, hasGnuInline: macros.has('__GNUC_GNU_INLINE__') }, abiOf(macros, cc));
}

function abiOf(macros: ReadonlyMap<string, string>, cc: string): Abi {
  const [name = ''] = Object.entries(ABI_MACROS).find(([, macro]) => macros.has(macro)) ?? [];
  const abi = findAbi(name);
  const sizeOf = (type: string): number => Number(macros.get(`__SIZEOF_${type}__`));
  const fits = abi && sizeOf('POINTER') * 8 === abi.pointerBits && sizeOf('LONG') === sizeOf('POINTER');
  if (!fits) throw new InputError(`optc does not know the ABI that '${cc}' compiles for`);
  if (sizeOf('LONG_DOUBLE') !== abi.longDouble.size)
    throw new InputError(`the long double of '${cc}' is not that of ${abi.name}`);
  const byteOrder = macros.get('__BYTE_ORDER__') === '__ORDER_BIG_ENDIAN__' ? 'big' : 'little';
  const charIsSigned = !macros.has('__CHAR_UNSIGNED__');
  return byteOrder === abi.byteOrder && charIsSigned === abi.charIsSigned ? abi : { ...abi, byteOrder, charIsSigned };
}
