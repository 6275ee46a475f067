/** Turns the IR's names into C identifiers that clash with nothing. */
import { HELPER_NAMES } from './helpers.ts';

/** Keywords up to C23, and the macros that compilers define without a leading underscore. */
const KEYWORDS = `alignas alignof asm auto bool break case char const constexpr continue default defined do double else
  enum extern false float for goto i386 if inline int linux long nullptr pixel powerpc PPC register restrict return short
  signed sizeof static static_assert struct switch thread_local true typedef typeof typeof_unqual union unix unsigned
  vector void volatile while`;

/** The emitter's typedefs start with these. */
export const TYPEDEF_PREFIX = 'any_';
export const PLAIN_PREFIX = 'plain_';

let reserved: Set<string> | undefined;

function isTaken(name: string): boolean {
  reserved ??= new Set([...KEYWORDS.split(/\s+/), ...HELPER_NAMES]);
  return reserved.has(name) || name.startsWith(TYPEDEF_PREFIX) || name.startsWith(PLAIN_PREFIX);
}

/** The compiler's own keywords and macros look like these; a library's names, such as `__errno_location`, need not. */
const COMPILER_NAME = /^_[A-Z]|^__\w*__$|^__[A-Z]|^__(int128|thread|asm|attribute|inline|restrict|typeof|real|imag)$/;

export class Scope {
  private readonly lastSuffix = new Map<string, number>();

  constructor(private readonly outer?: Scope) {}

  private has(name: string): boolean {
    return this.lastSuffix.has(name) || (this.outer?.has(name) ?? false);
  }

  /** The wanted name if it is free and C can spell it, or else something like it. */
  claim(wanted: string): string {
    let stem = wanted.replace(/\W/g, '_');
    if (stem === '' || /^\d/.test(stem) || isTaken(stem) || COMPILER_NAME.test(stem)) stem = `v_${stem}`;
    let name = stem;
    let suffix = this.lastSuffix.get(stem) ?? 0;
    while (this.has(name)) name = `${stem}_${++suffix}`;
    this.lastSuffix.set(name, 0);
    this.lastSuffix.set(stem, suffix);
    return name;
  }
}
