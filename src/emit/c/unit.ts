/** What all the parts of one C file share: its types, its helpers and its names at file scope. */

import type { Abi } from '../../ir/abi.ts';
import { attributeName, treatmentOf } from '../../ir/attributes.ts';
import { InputError } from '../../ir/errors.ts';
import { type Attributes, type Global, hasAttribute, type Linkage, type Module } from '../../ir/module.ts';
import type { FunctionAddress, Reference } from '../../ir/operands.ts';
import type { FunctionType } from '../../ir/types.ts';
import { Helpers } from './helpers.ts';
import { Scope } from './names.ts';
import { attributeList, quote } from './syntax.ts';
import { TypedAccesses } from './typed-accesses.ts';
import { Types } from './types.ts';

export interface FunctionSymbol {
  readonly name: string;
  readonly type: FunctionType;
  readonly linkage: Linkage;
  readonly attributes: Attributes;
}

const ATTRIBUTE_ARGUMENT = /\s*(?:-?\w+|"(?:[^"\\\n]|\\["\\]|\\[23]\d\d)*")\s*/.source;
const PLAIN_ATTRIBUTE = new RegExp(`^\\w+\\s*(?:\\((${ATTRIBUTE_ARGUMENT}(?:,${ATTRIBUTE_ARGUMENT})*)?\\))?$`);
const ASM_LABEL = /^asm\("(.*)"\)$/s;
const LINKER_NAME = /^[\w.$\u0080-\uffff]+$/;

/** GCC's builtins that Clang knows only as library functions, and that are not worth expanding inline. */
const LIBRARY_BUILTIN =
  /^__builtin_(puts|putchar|fputs|fputc|putc|fwrite|_?exit|_Exit|strnlen|strcat|strncat|stpncpy|aligned_alloc|posix_memalign|is(digit|alpha|upper|lower|space|print|ascii)|to(upper|lower)|\w+_unlocked)$/;
/** GCC's names for comparisons whose result is only tested against zero. */
const EQUALITY_BUILTIN = /^(__builtin_(?:mem|str|strn)cmp)_eq$/;
/** Atomics of any size are calls of these, whose parameters differ from those of the builtins of the same names. */
const LIBRARY_ATOMIC = /^__atomic_(load|store|exchange|compare_exchange)$/;
/** A static of such a name would receive the calls that a compiler makes to copy or fill an object. */
const CALLED_BY_COMPILERS = /^mem(cpy|move|set)$/;
const MADE_FROM_LOOPS = /^(mem(cpy|move|set)|strlen)$/;

export class Unit {
  readonly abi: Abi;
  readonly helpers = new Helpers();
  readonly types: Types;
  readonly typed: TypedAccesses;
  readonly scope = new Scope();
  /** Grows by the functions that the module calls without declaring them. */
  readonly functions = new Map<string, FunctionSymbol>();
  /** The constants that stand for the labels of a computed `goto`, with their names in C. */
  readonly labels = new Map<Reference, string>();
  /** Whether the program gives a standard function's name a meaning of its own. */
  readonly hasOwnLibrary: boolean;
  private readonly variables: ReadonlyMap<string, Global>;
  private readonly names = new Map<string, string>();

  constructor(module: Module) {
    const { abi, globals, declarations, functions } = module;
    this.typed = new TypedAccesses(module);
    this.abi = abi;
    this.types = new Types(abi, this.helpers);
    for (const symbol of [...declarations, ...functions])
      if (!isCompilerBuiltin(symbol.name) || 'blocks' in symbol) this.functions.set(symbol.name, symbol);
    this.hasOwnLibrary =
      [...this.functions.values()].some((symbol) => hasAttribute(symbol, 'no_builtin')) ||
      functions.some(({ name, linkage }) => linkage === 'external' && MADE_FROM_LOOPS.test(name));
    this.variables = new Map(globals.map((global) => [global.variable.name, global]));
    // What the linker sees has first pick, so that it seldom needs a label.
    for (const wanted of ['external', 'internal'])
      for (const [name, { linkage }] of [...this.functions, ...this.variables])
        if (linkage === wanted) this.nameOf(name);
  }

  /** The C identifier for a global or a declared function. */
  nameOf(symbol: string): string {
    let name = this.names.get(symbol);
    if (name === undefined) {
      const { linkage, attributes = [] } = this.functions.get(symbol) ?? this.variables.get(symbol) ?? {};
      const clashes =
        attributes.includes('no_builtin') ||
        LIBRARY_ATOMIC.test(symbol) ||
        (linkage === 'internal' && CALLED_BY_COMPILERS.test(symbol));
      name = this.scope.claim(clashes ? `v_${symbol}` : symbol);
      this.names.set(symbol, name);
    }
    return name;
  }

  /** The identifier to call, and its declared type; a builtin has none, and takes whatever suits it. */
  functionFor(address: FunctionAddress): { name: string; type?: FunctionType } {
    let symbol = this.functions.get(address.name);
    if (!symbol) {
      const name = LIBRARY_BUILTIN.test(address.name) ? address.name.replace('__builtin_', '') : address.name;
      if (isCompilerBuiltin(name) || this.functions.get(name)?.linkage === 'internal')
        return { name: address.name.replace(EQUALITY_BUILTIN, '$1') };
      const type = address.type.pointee as FunctionType;
      symbol = this.functions.get(name) ?? { name, type, linkage: 'external', attributes: [] };
      this.functions.set(name, symbol);
    }
    return { name: this.nameOf(symbol.name), type: symbol.type };
  }

  /** Keeps the linker's name for a symbol that C must call something else. */
  label(name: string): string {
    const quoted = this.linkerName(name);
    return quoted === quote(this.nameOf(name)) ? '' : ` __asm__(${quoted})`;
  }

  /** As a string literal. */
  private linkerName(name: string): string {
    const { linkage, attributes = [] } = this.functions.get(name) ?? this.variables.get(name) ?? {};
    const given = attributes.map((attribute) => ASM_LABEL.exec(attribute)?.[1]).find(Boolean);
    // An `asm` may mention a static that is marked `used`.
    const isMentioned = attributes.includes('used') && LINKER_NAME.test(name) && !CALLED_BY_COMPILERS.test(name);
    const symbol = given ?? (linkage === 'internal' && !isMentioned ? this.nameOf(name) : name);
    if (!LINKER_NAME.test(symbol)) throw new InputError(`C cannot give a symbol the name ${JSON.stringify(symbol)}`);
    return quote(String.fromCharCode(...new TextEncoder().encode(symbol)));
  }

  attributes(attributes: Attributes): string {
    const kept = new Set<string>();
    for (const attribute of attributes) {
      const name = attributeName(attribute);
      const treatment = treatmentOf(attribute);
      // GCC's notes to itself have a space in their names. It would insist on what optc has chosen not to inline.
      if (treatment === 'ignored' || treatment === 'private' || name.includes(' ') || name === 'always_inline')
        continue;
      const args = argumentsOf(attribute);
      // Clang has no `noipa`.
      if (name === 'noipa') kept.add('noinline');
      if (name.startsWith('target')) this.helpers.use('STRICT_FLOATS_ON_ANY_TARGET');
      kept.add(name === 'alias' ? `alias(${this.linkerName(args.slice(1, -1))})` : attribute);
    }
    return attributeList([...kept]);
  }
}

/** The text between an attribute's parentheses, which must be only words, numbers and strings. */
function argumentsOf(attribute: string): string {
  const [whole, args = ''] = PLAIN_ATTRIBUTE.exec(attribute) ?? [];
  if (whole === undefined) throw new InputError(`cannot write the attribute ${JSON.stringify(attribute)} as C`);
  return args.trim();
}

function isCompilerBuiltin(name: string): boolean {
  if (LIBRARY_ATOMIC.test(name)) return false;
  return /^(__builtin_|__atomic_|__sync_)\w+$/.test(name) || name.startsWith('.');
}
