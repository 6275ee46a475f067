/** Writes a module as one C file, which GCC and Clang compile at any level with no special flags. */
import { InputError } from '../../ir/errors.ts';
import { expandForeign } from '../../ir/expansions.ts';
import { type Module, requireModule } from '../../ir/module.ts';
import { defineFunction } from './functions.ts';
import { defineGlobals } from './globals.ts';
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

export function emitC(module: Module): string {
  requireModule(module);
  for (const { name, unsupported } of module.declarations) {
    if (!unsupported) continue;
    throw new InputError(
      `cannot write '${name}' as C: it uses ${unsupported.construct}, which optc does not support`,
      unsupported.location,
    );
  }
  const unit = new Unit(module);
  const globals = defineGlobals(module.globals, unit);
  const functions = module.functions.map((fn) => defineFunction(expandForeign(fn, module.abi), unit));
  const prototypes = [...unit.functions.values()].map(({ name, type, linkage, attributes }) => {
    const declarator = unit.types.declare(type, unit.nameOf(name), 0, false);
    return `${unit.attributes(attributes)}${linkage === 'internal' ? 'static ' : ''}${declarator}${unit.label(name)};`;
  });
  const sections = [
    `/* Written by optc for ${module.abi.name}, ${module.abi.byteOrder}-endian. */\n${QUIET}`,
    ...unit.helpers.definitions(),
    ...unit.types.declarations(),
    prototypes.join('\n'),
    globals.join('\n'),
    ...functions,
  ];
  return `${sections.filter((section) => section !== '').join('\n\n')}\n`;
}
