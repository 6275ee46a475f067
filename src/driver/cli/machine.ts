/** `optc machine` */
import { type Command, Option } from 'commander';
import { InputError } from '../../ir/errors.ts';
import { BUILT_IN_PIPELINES, isBuiltInPipeline } from '../../target/pipeline/built-in.ts';
import { type Description, readDescription } from '../../target/pipeline/description.ts';
import { buildAutomaton, DEFAULT_STATE_LIMIT, type FullAutomaton } from '../../target/pipeline/full-automaton.ts';
import { readText, writeMessage, writeOutput, writeWarning } from '../files.ts';
import { readBeside } from '../target-files.ts';
import { positiveInteger } from './flags.ts';
import { alignColumns, joinLines } from './tables.ts';

interface MachineFlags {
  readonly json?: boolean;
  readonly dot?: boolean;
  readonly maxStates: number;
  readonly draw: number;
}

export function define(command: Command): void {
  command
    .argument('<file...>', `GCC .md files, read as one; or ${Object.keys(BUILT_IN_PIPELINES).join(', ')}`)
    .option('--json', "print only each automaton's name and state counts")
    .addOption(new Option('--dot', 'print only the drawings, for Graphviz').conflicts('json'))
    .option('--draw <states>', 'draw the minimal automata with at most this many states', positiveInteger, 16)
    .option('--max-states <states>', 'stop when an automaton has more', positiveInteger, DEFAULT_STATE_LIMIT)
    .addHelpText('after', '\nExample:\n  optc machine examples/targets/tiny.md')
    .action(showMachine);
}

function showMachine(paths: readonly string[], flags: MachineFlags): void {
  const files = paths.map((name) => ({
    name,
    text: isBuiltInPipeline(name) ? BUILT_IN_PIPELINES[name].text : readText(name),
  }));
  const description = readDescription(files, readBeside);
  if (description.units.length === 0)
    throw new InputError(`${paths[0]} describes no pipeline: it has no define_cpu_unit`);
  description.warnings.forEach(writeWarning);
  if (!flags.json && !flags.dot) writeOutput(describeInstructions(description));

  const automata = description.automata.map((name) => {
    const automaton = buildAutomaton(description, name, flags.maxStates);
    if (!flags.json && !flags.dot) writeOutput(describeAutomaton(automaton, description, flags.draw));
    return automaton;
  });
  if (flags.dot) writeOutput(automata.map((automaton) => graphOf(automaton, flags.draw)).join(''));
  if (flags.json) {
    const counts = automata.map(({ name, states, minimal }) => ({ name, states, minimalStates: minimal.states }));
    writeOutput(`${JSON.stringify({ automata: counts })}\n`);
  }
}

function describeInstructions({ instructions, bypasses }: Description): string {
  const rows = instructions.map(({ name, latency, spelling }) => [name, latency, spelling]);
  const lines = alignColumns([['reservation', 'latency', 'units'], ...rows]);
  if (bypasses.length > 0) lines.push('');
  for (const { latency, producers, consumers, guard } of bypasses) {
    const unknown = guard ? ` (not used: the answer of ${guard} is unknown)` : '';
    lines.push(`bypass ${latency}: ${[...producers].join(', ')} -> ${[...consumers].join(', ')}${unknown}`);
  }
  return joinLines(lines);
}

function describeAutomaton(automaton: FullAutomaton, { units }: Description, mostDrawn: number): string {
  const { name, states, minimal, notes } = automaton;
  const own = units.filter((unit) => unit.automaton === name).map((unit) => unit.name);
  const lines = [`units: ${own.join(', ')}`, ...notes.map((note) => `note: ${note}`)];
  if (minimal.states <= mostDrawn) {
    const rows = arcsOf(automaton).map((arcs, state) => [
      `state ${state}:`,
      arcs.map(({ label, to }) => `${label} -> ${to}`).join(', '),
    ]);
    lines.push(...alignColumns(rows));
  }
  return `\nautomaton ${name}: ${states} states, ${minimal.states} minimal\n${joinLines(lines, '  ')}`;
}

/** The arcs out of each state. Reservations that behave alike go by the name of the first. */
function arcsOf({ symbols, minimal }: FullAutomaton): { label: string; to: number }[][] {
  const labels = [
    ...symbols.map(([first, ...alike]) => (alike.length > 0 ? `${first} (+${alike.length})` : first)),
    'next cycle',
  ];
  return Array.from({ length: minimal.states }, (_, state) =>
    labels
      .map((label, symbol) => ({ label, to: minimal.targets[state * minimal.symbols + symbol] }))
      .filter(({ to }) => to >= 0),
  );
}

function graphOf(automaton: FullAutomaton, mostDrawn: number): string {
  const { name, minimal } = automaton;
  if (minimal.states > mostDrawn) {
    writeMessage(`optc: note: '${name}' has ${minimal.states} states; --draw=${minimal.states} would draw it\n`);
    return '';
  }
  const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const edges = arcsOf(automaton).flatMap((arcs, state) =>
    arcs.map(({ label, to }) => `${state} -> ${to} [label=${quote(label)}];`),
  );
  return `digraph ${quote(name)} {\n${joinLines(['node [shape=circle];', ...edges], '  ')}}\n`;
}
