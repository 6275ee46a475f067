/** How each kind of error reaches the user. */
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatLocation, InputError, OptcError, UsageError } from '../../ir/errors.ts';
import type { Fault } from '../checking/faults.ts';
import { PassError } from '../pass-manager.ts';
import type { PipelineFlags } from './flags.ts';
import { stderrIsTerminal } from './progress.ts';
import { reproducer } from './reproducer.ts';

export const EXIT = { success: 0, failure: 1, usage: 2, bug: 70, stopped: 125 } as const;

export interface Failure {
  readonly status: number;
  readonly text: string;
}

/** The most of a line that is shown on each side of the caret. */
const CONTEXT = 80;

/** `subject` is the file being worked on, for errors that do not name one. */
export async function describeFailure(error: unknown, subject = 'optc', flags: PipelineFlags = {}): Promise<Failure> {
  // Loading this opens Node's streams, which a run that succeeds never needs.
  const { createColors } = (await import('picocolors')).default;
  const { bold, red } = createColors(stderrIsTerminal() && !process.env.NO_COLOR);
  const line = (place: string, label: string, message: string): string =>
    `${bold(`${place}:`)} ${red(`${label}:`)} ${message}\n`;
  if (error instanceof InputError) {
    const place = error.location ? formatLocation(error.location) : 'optc';
    return { status: EXIT.failure, text: line(place, 'error', error.reason) + excerpt(error) };
  }
  if (error instanceof PassError) {
    const { input, step, cause } = error;
    const message = String(cause instanceof Error ? cause.stack : cause);
    const saved = saveReproducer({ kind: 'crash', step, input, message }, flags);
    return { status: EXIT.bug, text: line(subject, 'internal error', error.message) + saved };
  }
  if (error instanceof OptcError)
    return {
      status: error instanceof UsageError ? EXIT.usage : EXIT.failure,
      text: line(subject, 'error', error.message),
    };
  const trace = process.env.OPTC_TRACE
    ? `${(error as Error)?.stack}\n`
    : 'This is a bug in optc. Set OPTC_TRACE=1 to see where it lies.\n';
  return { status: EXIT.bug, text: line(subject, 'internal error', String(error)) + trace };
}

function excerpt({ location, lineText }: InputError): string {
  if (!location?.column || lineText === undefined || lineText.includes('\0')) return '';
  const caret = location.column - 1;
  const start = Math.max(caret - CONTEXT, 0);
  const shown = lineText.slice(start, caret + CONTEXT).replace(/[^\t\P{Cc}]/gu, '?');
  return `${shown}\n${shown.slice(0, caret - start).replace(/[^\t]/g, ' ')}^\n`;
}

/** Returns the sentence that says where it is. */
export function saveReproducer(fault: Fault, flags: PipelineFlags): string {
  try {
    const path = join(mkdtempSync(join(tmpdir(), 'optc-')), 'reproducer.ir');
    writeFileSync(path, reproducer(fault, flags));
    return `The input of that pass is saved, with the command that fails on it, in ${path}\n`;
  } catch {
    return 'The input of that pass could not be saved.\n';
  }
}
