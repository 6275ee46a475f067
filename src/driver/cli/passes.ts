/** `optc passes` */
import type { Command } from 'commander';
import type { Pass } from '../../passes/pass.ts';
import { TARGET_PARAMS } from '../../target/params.ts';
import { writeOutput } from '../files.ts';
import { formatPipeline, optionName } from '../pipeline.ts';
import { makePlan } from '../plan.ts';
import { addLoadFlag, optionsFrom, type PipelineFlags } from './flags.ts';
import { alignColumns, joinLines } from './tables.ts';

export function define(command: Command): void {
  addLoadFlag(command)
    .argument('[pass...]', 'list only these')
    .option('--target <name|file>', "show this target's levels and parameters")
    .addHelpText('after', '\nExample:\n  optc passes store-merge')
    .action(listPasses);
}

async function listPasses(names: readonly string[], flags: PipelineFlags): Promise<void> {
  const options = await optionsFrom(flags);
  const { registry, target } = makePlan(options);
  const passes = names.length > 0 ? names.map((name) => registry.find(name)) : registry.passes;
  writeOutput(passes.map(describe).join(''));
  if (names.length > 0) return;
  const levels = [1, 2, 3].map((level) => `-O${level}  ${formatPipeline(makePlan({ ...options, level }).pipeline)}`);
  const params = TARGET_PARAMS.map(({ name, field, summary }) => [`--param ${name}=${target.memory[field]}`, summary]);
  writeOutput(`\nFor ${target.name}:\n${joinLines([...levels, ...alignColumns(params)], '  ')}`);
}

function describe({ name, aliases = [], summary, options = {} }: Pass): string {
  const rows = Object.entries(options).map(([key, { defaultValue, summary, param }]) => {
    return [`${optionName(key)}=${defaultValue}`, summary + (param ? ` (--param ${param})` : '')];
  });
  const also = aliases.length > 0 ? ` (also ${aliases.join(', ')})` : '';
  return `${name}${also}: ${summary}\n${joinLines(alignColumns(rows), '    ')}`;
}
