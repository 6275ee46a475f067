/** The C library of interpreted programs. It works in memory only, and reaches no file or process. */
import { ATOMICS } from './atomics.ts';
import { BUILTINS } from './builtins.ts';
import { CTYPE } from './ctype.ts';
import type { Definitions, LibraryFunction } from './entry.ts';
import { MATHS } from './maths.ts';
import { OUTPUT, STRING_OUTPUT } from './stdio.ts';
import { CONTROL, STDLIB } from './stdlib.ts';
import { STRINGS } from './strings.ts';

let functions: Map<string, LibraryFunction> | undefined;

function entries(groups: readonly Definitions[], observable: boolean): [string, LibraryFunction][] {
  return groups.flatMap(Object.entries).flatMap(([key, run]) => {
    const [names, prototype] = key.split('=');
    return names.split(',').map((name: string) => [name, { prototype, observable, run }]);
  });
}

/** `name` has no `__builtin_` prefix. */
export function findLibraryFunction(name: string): LibraryFunction | undefined {
  functions ??= new Map([
    ...entries([ATOMICS, BUILTINS, CTYPE, MATHS, STDLIB, STRINGS, STRING_OUTPUT], false),
    ...entries([CONTROL, OUTPUT], true),
  ]);
  return functions.get(name);
}
