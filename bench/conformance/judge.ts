/** Takes one program through optc, and compares the result, interpreted and as C, with GCC's. */
import { type OptimizeOptions, optimize } from '../../src/driver/optimize.ts';
import { emitC } from '../../src/emit/c/index.ts';
import { exitStatusOf, formatOutcome, run } from '../../src/exec/run.ts';
import { InputError } from '../../src/ir/errors.ts';
import type { Module } from '../../src/ir/module.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { print } from '../../src/ir/text/print.ts';
import { cached } from './cache.ts';
import { type NativeOutcome, runNatively } from './native.ts';
import { nameOf, type Program, sourceOf } from './programs.ts';
import { isRepeatable, listingOf, referenceOutcome } from './reference.ts';

export interface Settings {
  readonly pipeline: OptimizeOptions;
  /** The GCC that imports the programs, and compiles them for reference. */
  readonly cc: string;
  readonly emulator?: string;
  readonly from?: string;
  /** For GCC. Those that a program asks for override them. */
  readonly flags: readonly string[];
  /** The compiler for the emitted C, followed by its flags. Empty to only interpret. */
  readonly backEnd: readonly string[];
  readonly fuel: number;
}

/** From best to worst. A program is skipped when GCC's own build gives nothing to compare with. */
export const VERDICTS = ['right', 'skipped', 'out of fuel', 'refused', 'wrong', 'crashed'] as const;

export const WAYS = ['as C', 'interpreted'] as const;
type Way = (typeof WAYS)[number];

export interface Judgement {
  readonly verdict: (typeof VERDICTS)[number];
  readonly reason?: string;
  /** The ways of running the program that gave GCC's result. */
  readonly rightWays?: readonly Way[];
}

type Reference = Extract<NativeOutcome, { kind: 'exited' }>;

/** Far above the reference's limit, since emitted C may be slower. */
const EMITTED_SECONDS = 30;

export function judge(program: Program, settings: Settings): Judgement {
  const own = sourceOf(program);
  const source = { ...own, flags: [...settings.flags, ...own.flags] };
  const reference = referenceOutcome(source, settings.cc, settings.emulator);
  if (reference.kind === 'failed' && reference.reason === 'does not build') return skipped(reference);
  try {
    const imported = parse(listingOf(source, settings.cc, settings.from), { file: nameOf(program) });
    const module = optimized(imported, settings.pipeline);
    const unsupported = module.declarations.find((declaration) => declaration.unsupported)?.unsupported;
    if (unsupported) return { verdict: 'refused', reason: unsupported.construct };
    const text = emitC(module);
    if (reference.kind === 'failed') return skipped(reference);
    const first = interpreted(module, reference, settings);
    const fault = first.verdict === 'wrong' ? undefinedBehaviourIn(imported, settings) : undefined;
    if (fault) {
      const { rightWays } = compiled(text, reference, settings);
      return { verdict: 'refused', reason: `the program itself is undefined: ${fault}`, rightWays };
    }
    if (first.verdict === 'wrong' && !isRepeatable(source, reference.output, settings.cc, settings.emulator))
      return skipped({ reason: 'prints something else at -O1' });
    const second = compiled(text, reference, settings);
    const worse = VERDICTS.indexOf(second.verdict) > VERDICTS.indexOf(first.verdict) ? second : first;
    return { ...worse, rightWays: [first, second].flatMap(({ rightWays = [] }) => rightWays) };
  } catch (error) {
    // The reader must take whatever the plugin prints, so only the emitter may turn a module down.
    if (error instanceof InputError && /^(C |cannot write)/.test(error.reason))
      return { verdict: 'refused', reason: error.reason };
    return { verdict: 'crashed', reason: (error as Error).message };
  }
}

function skipped({ reason }: { reason: string }): Judgement {
  return { verdict: 'skipped', reason: `GCC's own build ${reason.replace('does not build', 'fails')}` };
}

/** With `verifyEach`, also checks that the printed result reads back. */
function optimized(imported: Module, pipeline: OptimizeOptions): Module {
  const { module } = optimize(imported, pipeline);
  if (pipeline.verifyEach) {
    const text = print(module);
    if (print(parse(text, { file: 'the printed result' })) !== text) throw new Error('the listing reads back changed');
  }
  return module;
}

function undefinedBehaviourIn(module: Module, { fuel }: Settings): string | undefined {
  const { outcome } = run(module, { fuel, onOutput: () => {} });
  return outcome.kind === 'stopped' && outcome.cause === 'undefined' ? outcome.reason : undefined;
}

function interpreted(module: Module, reference: Reference, { fuel }: Settings): Judgement {
  const chunks: Uint8Array[] = [];
  const { outcome } = run(module, { fuel, onOutput: (stream, bytes) => stream === 'stdout' && chunks.push(bytes) });
  if (outcome.kind === 'stopped') {
    if (outcome.cause === 'fuel') return { verdict: 'out of fuel' };
    if (outcome.cause !== 'undefined') return { verdict: 'refused', reason: outcome.reason };
    return { verdict: 'wrong', reason: `interpreted: ${formatOutcome(outcome)}` };
  }
  return compare('interpreted', exitStatusOf(outcome), Buffer.concat(chunks).toString('latin1'), reference);
}

function compiled(text: string, reference: Reference, { backEnd: [cc, ...flags], emulator }: Settings): Judgement {
  if (cc === undefined) return { verdict: 'right' };
  const toolchain = { cc, flags, emulator };
  const outcome = cached(['emitted', text, toolchain], () => runNatively('-', toolchain, EMITTED_SECONDS, text));
  if (outcome.kind === 'exited') return compare('as C', outcome.status, outcome.output, reference);
  return { verdict: 'wrong', reason: `as C: ${outcome.reason}${outcome.detail ? `: ${outcome.detail}` : ''}` };
}

function compare(way: Way, status: number, output: string, reference: Reference): Judgement {
  if (status !== reference.status)
    return { verdict: 'wrong', reason: `${way}: status ${status}, not ${reference.status}` };
  if (output !== reference.output) return { verdict: 'wrong', reason: `${way}: the output differs` };
  return { verdict: 'right', rightWays: [way] };
}
