/** Writes a module as one C file, which GCC and Clang compile at any level with no special flags. */
import { ABI_MACROS, type Abi } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import { expandForeign } from '../../ir/expansions.ts';
import { describeUnsupported, type Module, requireModule } from '../../ir/module.ts';
import { refuseMistypedKeys } from '../../ir/option-keys.ts';
import { findComputedGotos } from './computed-goto.ts';
import { defineFunction } from './functions.ts';
import { defineGlobals } from './globals.ts';
import { withDirectives, withoutDirectives } from './line-directives.ts';
import { Unit } from './unit.ts';

/** These are about how the emitter spells types and attributes, and say nothing about the program. */
const QUIET = `#ifdef __clang__
#pragma clang diagnostic ignored "-Wunknown-attributes"
#pragma clang diagnostic ignored "-Wincompatible-library-redeclaration"
#pragma clang diagnostic ignored "-Wbuiltin-requires-header"
#pragma clang diagnostic ignored "-Walign-mismatch"
#pragma clang diagnostic ignored "-Wdeprecated-non-prototype"
#else
#pragma GCC diagnostic ignored "-Wbuiltin-declaration-mismatch"
#endif
#pragma GCC diagnostic ignored "-Waddress-of-packed-member"`;

const FILE_SCOPE_ASM = /^file_scope_asm\(("(?:[^"\\\n]|\\.)*")\)$/;

/** Sizes and offsets are written out as numbers, so on another ABI the file would compile and be wrong. */
function abiGuard({ name, pointerBits, byteOrder }: Abi): string {
  const sizes = ['POINTER', 'LONG'].map((type) => `__SIZEOF_${type}__ != ${pointerBits / 8}`);
  const tests = [
    `!defined ${ABI_MACROS[name]}`,
    ...sizes,
    `__BYTE_ORDER__ != __ORDER_${byteOrder.toUpperCase()}_ENDIAN__`,
  ];
  return `#if ${tests.join(' || ')}\n#error "this file is only for ${name}, ${byteOrder}-endian"\n#endif`;
}

export interface EmitOptions {
  /** Adds `#line` directives, so that debuggers and profilers point at the source. */
  readonly lineDirectives?: boolean;
}

export function emitC(module: Module, options: EmitOptions = {}): string {
  requireModule(module);
  refuseMistypedKeys(options, ['lineDirectives']);
  const written = options.lineDirectives ? withDirectives : withoutDirectives;
  for (const { name, unsupported } of module.declarations) {
    if (!unsupported) continue;
    throw new InputError(`cannot write '${name}' as C: ${describeUnsupported(unsupported)}`, unsupported.location);
  }
  const unit = new Unit(module);
  const expanded = module.functions.map((fn) => expandForeign(fn, module.abi));
  const gotos = findComputedGotos({ ...module, functions: expanded });
  const moved = new Set(
    [...gotos.values()].flatMap(({ labels, tables }) => [...labels, ...tables.map(({ variable }) => variable)]),
  );
  const globals = defineGlobals(
    module.globals.filter(({ variable }) => !moved.has(variable)),
    unit,
  );
  const functions = expanded.map((fn) => written(defineFunction(fn, unit, gotos.get(fn))).join('\n'));
  const assembly: string[] = [];
  for (const { name, attributes } of module.declarations) {
    const text = attributes.map((attribute) => FILE_SCOPE_ASM.exec(attribute)?.[1]).find(Boolean);
    if (text === undefined) continue;
    assembly.push(`__asm__(${text});`);
    unit.functions.delete(name);
  }
  const prototypes = [...unit.functions.values()].map(({ name, type, linkage, attributes }) => {
    const declarator = unit.types.declare(type, unit.nameOf(name), 0, false);
    return `${unit.attributes(attributes)}${linkage === 'internal' ? 'static ' : ''}${declarator}${unit.label(name)};`;
  });
  const sections = [
    `/* Written by optc for ${module.abi.name}, ${module.abi.byteOrder}-endian. */\n${abiGuard(module.abi)}\n${QUIET}`,
    ...unit.helpers.definitions(),
    ...unit.types.declarations(),
    assembly.join('\n'),
    prototypes.join('\n'),
    globals.join('\n'),
    ...functions,
  ];
  return `${sections.filter((section) => section !== '').join('\n\n')}\n`;
}
