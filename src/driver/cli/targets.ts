/** `optc targets` */
import type { Command } from 'commander';
import { pipelineOf } from '../../target/pipeline/built-in.ts';
import { OPERATION_CLASSES } from '../../target/pipeline/operations.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { DEFAULT_TARGET, TARGETS, type Target } from '../../target/target.ts';
import { writeOutput, writeWarning } from '../files.ts';
import { loadTarget } from '../target-files.ts';
import { alignColumns, joinLines } from './tables.ts';

export function define(command: Command): void {
  command
    .argument('[name|file]', 'describe this target in full, with its table of operation classes')
    .addHelpText('after', '\nExample:\n  optc targets aarch64')
    .action(async (name: string | undefined) => {
      writeOutput(name === undefined ? listTargets() : describeTarget(await loadTarget(name, writeWarning)));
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
