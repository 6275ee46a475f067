/** What GCC makes of a program: its behaviour when compiled directly, and its listing. */
import { importC } from '../../src/driver/c-import/index.ts';
import { pluginFor } from '../../src/driver/c-import/plugin.ts';
import { cached } from './cache.ts';
import { type NativeOutcome, runNatively } from './native.ts';
import type { Source } from './programs.ts';

/** Some Csmith programs never end. */
const REFERENCE_SECONDS = 2;

export function referenceOutcome({ path, text, flags }: Source, cc: string, emulator?: string): NativeOutcome {
  const toolchain = { cc, flags, emulator };
  return cached(['reference', path, text, toolchain], () => runNatively(path, toolchain, REFERENCE_SECONDS));
}

/** False for a program whose output is not its own to decide, such as one that prints addresses. */
export function isRepeatable(source: Source, output: string, cc: string, emulator?: string): boolean {
  const again = referenceOutcome({ ...source, flags: [...source.flags, '-O1'] }, cc, emulator);
  return again.kind !== 'exited' || again.output === output;
}

export function listingOf({ path, text, flags }: Source, cc: string, from: string | undefined): string {
  const options = { cc, from, flags: ['-w', ...flags] };
  return cached(['listing', path, text, options, pluginFor(cc)], () => importC(path, options).text);
}
