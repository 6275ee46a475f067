/** A description narrowed to one tuning: a table from operation class to reservation and latency. */
import { InputError } from '../../ir/errors.ts';
import { AttributeEvaluator } from './attributes.ts';
import { Automaton, BLOCKED, IDLE } from './automaton.ts';
import type { Constraint, Description, InstructionReservation } from './description.ts';
import { CLASS_FALLBACKS, OPERATION_CLASSES, type OperationClass } from './operations.ts';
import type { Alternatives } from './reservations.ts';

/** Plain data. The lists by operation follow `OPERATION_CLASSES`. */
export interface Pipeline {
  readonly name: string;
  /** The most operations that start in one cycle. */
  readonly issueWidth: number;
  readonly units: readonly string[];
  readonly constraints: readonly Constraint[];
  readonly nondeterministic: boolean;
  readonly operations: readonly OperationTiming[];
  /** `latencies[producer][consumer]`: the cycles from one's issue until the other can use its result. */
  readonly latencies: readonly (readonly number[])[];
  /** The guards of the bypasses that would have changed `latencies`, had their answers been known. */
  readonly unknownGuards: readonly string[];
}

export interface OperationTiming {
  readonly reservation: string;
  readonly spelling: string;
  /** Where no bypass applies. */
  readonly latency: number;
  readonly tables: Alternatives;
}

type AttributeValues = ReadonlyMap<string, string>;

interface Tuning {
  readonly name: string;
  readonly issueWidth: number;
  /** What holds for every instruction, such as `tune`. */
  readonly attributes: AttributeValues;
  /** A class that is missing here, along with its fallback, has its own name as its `type`. */
  readonly classes: ReadonlyMap<OperationClass, AttributeValues>;
}

/** A class that the description cannot run. */
export class ClassError extends InputError {
  constructor(
    readonly operationClass: OperationClass,
    reason: string,
  ) {
    super(reason);
  }
}

export function buildPipeline(description: Description, tuning: Tuning): Pipeline {
  const { units, constraints, nondeterministic, bypasses } = description;
  const chosen = OPERATION_CLASSES.map((name) => reservationFor(name, description, tuning));
  const unknownGuards = new Set<string>();
  const latencyBetween = (producer: InstructionReservation, consumer: InstructionReservation): number => {
    const relevant = bypasses.filter(
      ({ producers, consumers }) => producers.has(producer.name) && consumers.has(consumer.name),
    );
    for (const { guard } of relevant) if (guard) unknownGuards.add(guard);
    return (relevant.find(({ guard }) => !guard) ?? producer).latency;
  };
  const latencies = chosen.map((producer) => chosen.map((consumer) => latencyBetween(producer, consumer)));
  const pipeline: Pipeline = {
    name: tuning.name,
    issueWidth: tuning.issueWidth,
    units: units.map(({ name }) => name),
    constraints,
    nondeterministic,
    operations: chosen.map(({ name, spelling, latency, tables }) => ({ reservation: name, spelling, latency, tables })),
    latencies,
    unknownGuards: [...unknownGuards],
  };

  const automaton = automatonOf(pipeline);
  OPERATION_CLASSES.forEach((name, operation) => {
    if (automaton.issue(IDLE, operation) !== BLOCKED) return;
    const reservation = chosen[operation].name;
    throw new ClassError(name, `class '${name}' has the reservation '${reservation}', which cannot issue by itself`);
  });
  return pipeline;
}

/** GCC expects at most one condition to hold, so one that is certain to hold settles those that cannot be decided. */
function reservationFor(name: OperationClass, description: Description, tuning: Tuning): InstructionReservation {
  const fallback = CLASS_FALLBACKS[name];
  const mapped = tuning.classes.get(name);
  const isNoType = description.attributes.get('type')?.values?.includes(name) === false;
  if (!mapped && fallback && (isNoType || tuning.classes.has(fallback)))
    return reservationFor(fallback, description, tuning);

  const given = new Map([...tuning.attributes, ...(mapped ?? [['type', name]])]);
  const evaluator = new AttributeEvaluator(description.attributes, given);
  const undecided: string[] = [];
  for (const instruction of description.instructions) {
    const outcome = evaluator.simplify(instruction.condition);
    if (outcome === true) return instruction;
    if (outcome !== false) undecided.push(`'${instruction.name}' would need ${outcome}`);
  }
  if (!mapped && fallback) return reservationFor(fallback, description, tuning);
  const values = [...given].map(([attribute, value]) => `${attribute}=${value}`).join(', ');
  const hints = undecided.slice(0, 3).map((hint) => `; ${hint}`);
  throw new ClassError(name, `no reservation matches class '${name}' (${values})${hints.join('')}`);
}

const automata = new WeakMap<Pipeline, Automaton>();
const MAX_KEPT_WEIGHT = 200_000;

/**
 * One automaton over all the pipeline's units, shared while it stays small. States mean something only to the
 * automaton that gave them, so hold on to the result for as long as they are in use.
 */
export function automatonOf(pipeline: Pipeline): Automaton {
  let automaton = automata.get(pipeline);
  if (!automaton || automaton.weight > MAX_KEPT_WEIGHT) {
    const { constraints, nondeterministic, operations } = pipeline;
    automaton = new Automaton({ operations: operations.map(({ tables }) => tables), constraints, nondeterministic });
    automata.set(pipeline, automaton);
  }
  return automaton;
}
