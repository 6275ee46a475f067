import type { Analyses, Analysis } from '../analysis/analyses.ts';
import type { Loop } from '../analysis/loops.ts';
import type { Location } from '../ir/errors.ts';
import { type Block, startOf } from '../ir/module.ts';
import type { Instruction } from '../ir/statements.ts';
import { forEachInstruction, resultOf } from '../ir/walk.ts';

/** One decision of a pass, with its reason. */
export interface Remark {
  readonly kind: 'applied' | 'missed' | 'note';
  readonly pass: string;
  readonly function: string;
  readonly location: Location | undefined;
  /** The number of its block, in the function as the pass received it. */
  readonly block?: number;
  /** The position of its instruction in that block, where PHIs come first and the terminator last. */
  readonly position?: number;
  /** What an applied remark is counted as in the statistics. */
  readonly counter?: string;
  readonly message: string;
  readonly details?: readonly RemarkDetail[];
}

/** The data behind a remark, for tools and reports. */
export type RemarkDetail = Table | ByteMap;

export interface Table {
  readonly kind: 'table';
  readonly title: string;
  /** A chart has a row for each cycle and is drawn as a grid. */
  readonly style: 'list' | 'chart';
  readonly columns: readonly string[];
  /** What the columns mean, by name, for the report. */
  readonly legend?: Readonly<Record<string, string>>;
  readonly rows: readonly (readonly (string | number)[])[];
}

/** Stores before and after a merge, in bits from one origin. */
export interface ByteMap {
  readonly kind: 'byte-map';
  readonly before: readonly BitSpan[];
  readonly after: readonly BitSpan[];
}

export interface BitSpan {
  readonly bitOffset: number;
  readonly bitSize: number;
  readonly label: string;
}

/** A function is called only when someone is listening, so a message that costs something to build should be one. */
export type Message = string | (() => string | Pick<Remark, 'message' | 'details'>);

/** Where a remark stands. */
export type Site = Pick<Remark, 'location' | 'block' | 'position'>;

/** What a remark is about: best an instruction, `atLoop` or `atBlock`. A bare location names only a source line. */
export type Subject = Instruction | Site | Location | undefined;

export function atBlock({ number, statements, terminator }: Block): Site {
  return { block: number, location: statements[0]?.location ?? terminator.location };
}

/** The loop's header, at the line of its exit test, which is where the source names the loop. */
export function atLoop(loop: Loop, { fn, cfg, loops }: Analyses): Site {
  const exiting = loop.ownBlocks.find((id) => cfg.successors[id].some((to) => !loops.contains(loop, to)));
  const { statements, terminator } = fn.blocks[exiting ?? loop.header];
  return { block: fn.blocks[loop.header].number, location: terminator.location ?? statements.at(0)?.location };
}

const SITES: Analysis<Map<Instruction, Site>> = {
  reads: 'statements',
  compute({ fn }) {
    const sites = new Map<Instruction, Site>();
    for (const block of fn.blocks) {
      let position = 0;
      forEachInstruction(block, (instruction) => {
        sites.set(instruction, { location: instruction.location, block: block.number, position: position++ });
      });
    }
    return sites;
  },
};

/** One that the pass has rewritten already stands where its name was defined. */
function siteOfInstruction(instruction: Instruction, analyses: Analyses): Site {
  const sites = analyses.get(SITES);
  const result = resultOf(instruction);
  const original = sites.has(instruction) ? instruction : result && analyses.definitions.of(result);
  return { ...(original && sites.get(original)), location: instruction.location };
}

/** What a pass made has no place in the source, so a remark on it stands at its function. */
export function siteOf(subject: Subject, analyses: Analyses): Site {
  if (subject === undefined || subject === analyses.fn.location) return { location: startOf(analyses.fn) };
  if ('line' in subject) return { location: subject };
  const site = 'kind' in subject ? siteOfInstruction(subject, analyses) : subject;
  return site.location ? site : { ...site, location: startOf(analyses.fn) };
}

export interface Remarks {
  /** Someone is listening, so a search that serves only remarks is worth making. */
  readonly wanted?: boolean;
  /** The pass saw something it is meant for and left it alone. */
  missed(subject: Subject, why: Message): void;
  note(subject: Subject, message: Message): void;
}

/** What a planner gives in place of a plan. The reason goes into a `missed` remark. */
export interface Declined<Reason = string> {
  readonly kind: 'declined';
  readonly reason: Reason;
}

export function declined<const Reason>(reason: Reason): Declined<Reason> {
  return { kind: 'declined', reason };
}

/** `1 store`, `2 stores`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
