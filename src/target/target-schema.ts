/** The shape of a target file. Every key is checked, so a new one can be added later without changing old files' meaning. */
import * as v from 'valibot';
import { ABIS } from '../ir/abi.ts';
import { didYouMean } from '../ir/errors.ts';
import { TARGET_PARAMS, type TargetParam, unmetRequirement } from './params.ts';
import { BUILT_IN_PIPELINES, type BuiltInPipeline } from './pipeline/built-in.ts';
import { OPERATION_CLASSES } from './pipeline/operations.ts';
import { TARGETS } from './target.ts';

const MAX_ISSUE_WIDTH = 64;

function mustBe(what: string): (issue: v.BaseIssue<unknown>) => string {
  return ({ received }) => `must be ${what}, not ${received}`;
}

/** Valibot takes an array for an object. */
const ANY_OBJECT = v.custom<Record<string, unknown>>(
  (input) => typeof input === 'object' && input !== null && !Array.isArray(input),
  mustBe('an object'),
);

function object<Entries extends v.ObjectEntries>(entries: Entries) {
  const keys = Object.keys(entries);
  const explain = ({ expected, input }: v.StrictObjectIssue): string =>
    expected === 'never'
      ? `is not a known key${didYouMean(String(input), keys) || `; expected ${keys.join(', ')}`}`
      : 'is missing';
  return v.pipe(ANY_OBJECT, v.strictObject(entries, explain));
}

function oneOf<const Choice extends string | number>(choices: readonly Choice[]) {
  const explain = mustBe(`one of ${choices.join(', ')}`);
  return v.picklist(choices, (issue) => explain(issue) + didYouMean(String(issue.input), choices.map(String)));
}

function memoryFigure(field: TargetParam['field']) {
  const param = TARGET_PARAMS.find((candidate) => candidate.field === field) as TargetParam;
  const unmet = (input: unknown): string | undefined => unmetRequirement(param, input as number);
  const explain = (issue: v.CustomIssue): string => mustBe(unmet(issue.input) as string)(issue);
  return v.optional(v.custom<number>((input) => !unmet(input), explain));
}

const TEXT = v.string(mustBe('a string'));
const FLAG = v.optional(v.boolean(mustBe('true or false')));
const ATTRIBUTES = v.pipe(ANY_OBJECT, v.record(TEXT, TEXT));
const WIDTH = mustBe(`a whole number from 1 to ${MAX_ISSUE_WIDTH}`);

const PIPELINE = object({
  file: v.lazy((input) => (Array.isArray(input) ? v.array(TEXT) : v.string(mustBe('a path or a list of paths')))),
  issueWidth: v.pipe(v.number(WIDTH), v.integer(WIDTH), v.minValue(1, WIDTH), v.maxValue(MAX_ISSUE_WIDTH, WIDTH)),
  attributes: v.optional(ATTRIBUTES),
  classes: v.optional(object(Object.fromEntries(OPERATION_CLASSES.map((name) => [name, v.optional(ATTRIBUTES)])))),
});

const PIPELINE_NAME = oneOf(Object.keys(BUILT_IN_PIPELINES) as BuiltInPipeline[]);

export const TARGET_FILE = object({
  version: v.optional(v.literal(1, mustBe('1, the only version that this optc reads'))),
  name: v.optional(TEXT),
  description: v.optional(TEXT),
  extends: v.optional(oneOf(TARGETS.map(({ name }) => name))),
  abi: v.optional(oneOf(ABIS.map(({ name }) => name))),
  byteOrder: v.optional(oneOf(['little', 'big'])),
  maxStoreSize: v.optional(oneOf([1, 2, 4, 8, 16])),
  unalignedAccess: FLAG,
  byteSwap: FLAG,
  nonTemporalStores: FLAG,
  memory: v.optional(
    object({
      lineSize: memoryFigure('lineSize'),
      l1Size: memoryFigure('l1Size'),
      l2Size: memoryFigure('l2Size'),
      prefetchLatency: memoryFigure('prefetchLatency'),
      prefetchSlots: memoryFigure('prefetchSlots'),
      prefetchesStreams: FLAG,
    }),
  ),
  inOrder: FLAG,
  pipeline: v.optional(v.lazy((input) => (typeof input === 'string' ? PIPELINE_NAME : PIPELINE))),
});

export type PipelineSettings = v.InferOutput<typeof PIPELINE>;
