/** `optc targets` */

import type { Command } from 'commander';
import { UsageError } from '../../ir/errors.ts';
import { pipelineOf } from '../../target/pipeline/built-in.ts';
import { OPERATION_CLASSES } from '../../target/pipeline/operations.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { DEFAULT_TARGET, TARGETS, type Target } from '../../target/target.ts';
import { writeOutput, writeText, writeWarning } from '../files.ts';
import { loadTarget } from '../target-files.ts';
import { alignColumns, joinLines } from './tables.ts';

export function define(command: Command): void {
  command
    .argument('[name|file]', 'describe this target in full, with its table of operation classes')
    .option('--calibrate', 'measure this machine, and write a target file for it')
    .option('--cc <compiler>', 'with --calibrate: the C compiler that builds the measuring program', 'gcc')
    .option('-o <file>', 'write here, and not to stdout')
    .addHelpText('after', '\nExamples:\n  optc targets aarch64\n  optc targets --calibrate -o here.json')
    .action(async (name: string | undefined, flags: { calibrate?: boolean; cc: string; o?: string }) => {
      if (flags.calibrate && name !== undefined)
        throw new UsageError('--calibrate measures this machine, and takes no target');
      let text: string;
      if (flags.calibrate) text = (await import('../calibration/index.ts')).calibrate(flags.cc);
      else text = name === undefined ? listTargets() : describeTarget(await loadTarget(name, writeWarning));
      if (flags.o === undefined) writeOutput(text);
      else writeText(flags.o, text);
    });
}

const orderOf = ({ inOrder }: Target): string => (inOrder ? 'in order' : 'out of order');

function listTargets(): string {
  const rows = TARGETS.map((target) => [
    target.name,
    target.description + (target === DEFAULT_TARGET ? ' (default)' : ''),
    `${pipelineOf(target).name}, ${orderOf(target)}`,
  ]);
  return joinLines(alignColumns([['target', 'description', 'pipeline'], ...rows]));
}

/** The settings go by their keys in a target file. */
function describeTarget(target: Target): string {
  const { name, description, abi, memory, pipeline: _, ...rest } = target;
  const settings = [
    ['abi', abi.name],
    ['byteOrder', abi.byteOrder],
    ...Object.entries(rest),
    ...Object.entries(memory).map(([key, value]) => [`memory.${key}`, value]),
  ];
  const lines = alignColumns(settings.map((row) => row.map(String)));
  return `${name}: ${description}\n${joinLines(lines, '  ')}\n${describePipeline(pipelineOf(target))}`;
}

function describePipeline({ name, issueWidth, operations, latencies, unknownGuards }: Pipeline): string {
  const rows = operations.map(({ reservation, latency, spelling }, operation) => {
    const least = Math.min(...latencies[operation]);
    const most = Math.max(...latencies[operation]);
    const bypassed = least === latency && most === latency ? '' : ` (${least} to ${most} with bypasses)`;
    return [OPERATION_CLASSES[operation], reservation, spelling, `${latency}${bypassed}`];
  });
  const lines = alignColumns([['class', 'reservation', 'units', 'latency'], ...rows]);
  const guards = unknownGuards.map((guard) => `bypasses guarded by ${guard} are not used: its answer is unknown`);
  return `pipeline ${name}, issue width ${issueWidth}\n${joinLines([...lines, ...guards], '  ')}`;
}
