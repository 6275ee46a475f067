/**
 * Takes a listing through a pipeline one function at a time: read, optimize, print, forget. Little then survives a
 * garbage collection, and threads can share the functions. The text is what `print(optimize(parse(...)))` gives.
 */
import { OptcError } from '../ir/errors.ts';
import { hasAttribute, type Module } from '../ir/module.ts';
import { readOutline } from '../ir/text/parse.ts';
import { Printer } from '../ir/text/print.ts';
import type { Outline } from '../ir/text/read/outline.ts';
import type { RecordType } from '../ir/types.ts';
import { verifierFor } from '../ir/verify.ts';
import { Journal } from './journal.ts';
import { PassManager } from './pass-manager.ts';
import { mapPasses } from './pipeline.ts';
import { makePlan, type PipelineOptions, type Plan } from './plan.ts';
import { MODULE_PASSES, PASSES } from './registry.ts';

/** Plain data, so that it can be sent to a thread. */
export interface StreamJob {
  readonly text: string;
  readonly wrapv: boolean;
  readonly pipeline: PipelineOptions;
}

/** Part 0 holds the globals and prototypes, and each later one a function. */
export interface Part {
  readonly index: number;
  readonly text: string;
  /** The tags of the records that it mentions, but for those in earlier parts from the same stream. */
  readonly tags: readonly string[];
}

export function canStream({ text, pipeline }: StreamJob): boolean {
  const obstacles = mapPasses(makePlan(pipeline).pipeline, (step) =>
    MODULE_PASSES.has(step.pass) || !PASSES.includes(step.pass) ? step : undefined,
  );
  return obstacles.length === 0 && text.startsWith('#pragma optc abi');
}

/** Throws an `OptcError` on any fault in the text, and wherever parts would depend on each other. */
export class Stream {
  readonly partCount: number;
  private readonly outline: Outline;
  private readonly plan: Plan;
  /** Declares every name, and holds no body. */
  private readonly names: Module;
  /** All that the pass manager needs beside a function. */
  private readonly surroundings: Module;
  private readonly printer: Printer;
  private readonly verify: ReturnType<typeof verifierFor>;
  private readonly nameCount: number;
  private tagsReported = 0;

  constructor({ text, wrapv, pipeline }: StreamJob) {
    const outline = readOutline(text, { wrapv });
    const { abi, globals } = outline.scope;
    const declarations = [...outline.declarations(), ...outline.declarations(true)];
    if (declarations.some(({ unsupported }) => unsupported)) throw new OptcError('there is a warning to give');
    this.outline = outline;
    this.plan = makePlan(pipeline, abi);
    this.partCount = outline.definitions.length + 1;
    this.names = { abi, globals: [...globals.values()], declarations, functions: [] };
    this.surroundings = {
      ...this.names,
      globals: [],
      declarations: declarations.filter((fn) => hasAttribute(fn, 'returns_twice')),
    };
    this.printer = this.newPrinter();
    this.verify = verifierFor(this.names);
    this.nameCount = this.countNames();
    this.tagsReported = this.printer.formatter.tags.size;
  }

  /** A stream must be asked for its parts in ascending order. */
  part(index: number): Part {
    const { outline, printer } = this;
    const text =
      index === 0 ? printer.declarations(outline.readGlobals(), outline.declarations()) : this.function(index - 1);
    if (this.countNames() !== this.nameCount) throw new OptcError('a part declares names for the whole file');
    const { tags } = printer.formatter;
    const mentioned = tags.size > this.tagsReported ? [...tags].slice(this.tagsReported) : [];
    this.tagsReported = tags.size;
    if (mentioned.some(([record, tag]) => outline.scope.records.get(tag) !== record))
      throw new OptcError('a record has been renamed');
    return { index, text, tags: mentioned.map(([, tag]) => tag) };
  }

  /** The listing, from every part of this stream or of others on the same job. */
  join(parts: readonly Part[]): string {
    const printer = this.newPrinter();
    const inOrder = parts.toSorted((a, b) => a.index - b.index);
    for (const tag of inOrder.flatMap(({ tags }) => tags))
      printer.formatter.tag(this.outline.scope.records.get(tag) as RecordType);
    return printer.listing(inOrder.map(({ text }) => text));
  }

  private function(position: number): string {
    const { outline, plan } = this;
    const fn = outline.readFunction(outline.definitions[position]);
    if (this.verify(fn).length > 0) throw new OptcError('a function is malformed');
    const module = { ...this.surroundings, functions: [fn] };
    const manager = new PassManager(module, plan.target, new Journal(false, Infinity), {}, (variable) =>
      outline.readGlobal(variable),
    );
    manager.run(plan.pipeline, new Set([fn.name]));
    return this.printer.function(manager.module.functions[0]);
  }

  private newPrinter(): Printer {
    return new Printer(this.names, this.partCount > 1 && this.outline.allFunctionsWrap);
  }

  private countNames(): number {
    const { globals, functions, records, untagged } = this.outline.scope;
    return globals.size + functions.size + records.size + untagged.length;
  }
}

/** Makes parts until `next`, which the threads share, has passed the last. */
export function takeParts(stream: Stream, next: Int32Array): Part[] {
  const parts: Part[] = [];
  for (let index = Atomics.add(next, 0, 1); index < stream.partCount; index = Atomics.add(next, 0, 1))
    parts.push(stream.part(index));
  return parts;
}
