import { print } from '../../ir/text/print.ts';
import type { Fault } from '../checking/faults.ts';
import type { PipelineFlags } from './flags.ts';

const quoted = (word: string): string => (/^[\w./=,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** A listing that opens with the command that fails on it, and with how it fails. */
export function reproducer({ kind, step, input, message }: Fault, flags: PipelineFlags): string {
  const words = [
    `--passes=${quoted(step)}`,
    ...(flags.target ? [`--target=${quoted(flags.target)}`] : []),
    ...(flags.param ?? []).map((setting) => `--param=${quoted(setting)}`),
    ...(flags.load ?? []).map((path) => `--load=${quoted(path)}`),
    kind === 'crash' ? '--verify-each' : '--validate',
  ];
  return `${`optc ${words.join(' ')}\n${message}`.replace(/^/gm, '// ')}\n${print(input)}`;
}
