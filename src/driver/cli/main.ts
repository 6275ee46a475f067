#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { wordsOf } from '../cc/command-line.ts';
import { writeMessage, writeOutput } from '../files.ts';
import { COMMANDS } from './commands.ts';
import { describeFailure, EXIT } from './failure.ts';
import { normalizeFlag } from './flags.ts';
import { define as defineMainCommand } from './optimize.ts';

async function main([first, ...rest]: readonly string[]): Promise<void> {
  const subcommand = COMMANDS.get(first);
  const command = new Command(subcommand ? `optc ${first}` : 'optc').exitOverride().configureOutput({
    writeOut: writeOutput,
    writeErr: writeMessage,
    outputError: (text, write) => write(`optc: ${text}`),
  });
  if (subcommand) (await subcommand.load()).define(command.description(subcommand.summary));
  else defineMainCommand(command.version(manifest.version, '--version', 'print the version'));
  if (first === undefined) command.help({ error: true });
  const preset = first === 'cc' ? wordsOf(process.env.OPTC_FLAGS ?? '') : [];
  await command.parseAsync((subcommand ? [...preset, ...rest] : [first, ...rest]).map(normalizeFlag), { from: 'user' });
}

/** `optc help run` is `optc run --help`. */
const words = process.argv.slice(2);
const asksForHelp = words[0] === 'help' && (words.length === 1 || COMMANDS.has(words[1]));

export const finished: Promise<void> = main(asksForHelp ? [...words.slice(1), '--help'] : words).catch(
  async (error: unknown) => {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? EXIT.success : EXIT.usage;
    else {
      const { status, text } = await describeFailure(error);
      writeMessage(text);
      process.exitCode = status;
    }
  },
);
