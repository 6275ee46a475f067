import type { Command } from 'commander';

export interface Subcommand {
  readonly summary: string;
  /** Only the command that is asked for is loaded. Its `define` adds the arguments, an example and the action. */
  load(): Promise<{ define(command: Command): void }>;
}

export const COMMANDS: ReadonlyMap<string, Subcommand> = new Map<string, Subcommand>([
  ['cc', { summary: 'run passes inside GCC, as it compiles', load: () => import('./cc.ts') }],
  ['run', { summary: 'interpret a program, and stop at undefined behaviour', load: () => import('./run.ts') }],
  ['test', { summary: 'run golden cases, and compare each with its stored dump', load: () => import('./test.ts') }],
  ['check', { summary: 'decide whether one file is a correct version of another', load: () => import('./check.ts') }],
  ['bisect', { summary: 'find the transformation that changes a result', load: () => import('./bisect.ts') }],
  ['reduce', { summary: 'shrink a file while it still fails', load: () => import('./reduce.ts') }],
  ['fuzz', { summary: 'test a pipeline on generated programs', load: () => import('./fuzz.ts') }],
  ['passes', { summary: 'list the passes, their options and the levels', load: () => import('./passes.ts') }],
  ['rules', { summary: "list forwprop's rewrite rules, or prove them", load: () => import('./rules.ts') }],
  ['targets', { summary: 'list the targets, or describe one', load: () => import('./targets.ts') }],
  ['machine', { summary: 'build the automata of a GCC pipeline description', load: () => import('./machine.ts') }],
]);
