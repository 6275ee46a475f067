/** Runs a GCC command with optc's passes inside it. */
import { pluginFor } from '../c-import/plugin.ts';
import { describeFailure } from '../cli/failure.ts';
import { tuneEngineForBuild } from '../engine.ts';
import { writeMessage } from '../files.ts';
import type { OptimizeOptions } from '../optimize.ts';
import { makePlan } from '../plan.ts';
import { compilationIn } from './command-line.ts';
import { runCompiler, type Service } from './compiler.ts';
import { readMessage } from './messages.ts';
import { type CcFlags, SourceOptimizer, UNCHANGED } from './source.ts';
import { type Stage, stageFor } from './stage.ts';

/** Resolves to the exit status. A command that optimizes nothing goes straight to the compiler. */
export async function compileWithPasses(
  compiler: string,
  args: readonly string[],
  flags: CcFlags,
  options: OptimizeOptions,
): Promise<number> {
  const compilation = compilationIn(args);
  const stage = compilation && stageFor(options, flags.at, compilation);
  if (!stage || (!flags.rebuild && makePlan(stage.options).pipeline.length === 0)) return runCompiler(compiler, args);
  const service = new PluginService(pluginFor(compiler), stage, compilation.output, flags);
  await tuneEngineForBuild();
  const status = await runCompiler(compiler, args, service);
  return service.failure ?? status;
}

export class PluginService implements Service {
  /** The exit status for optc's first failure. */
  failure: number | undefined;
  private current: SourceOptimizer | undefined;

  constructor(
    private readonly plugin: string,
    private readonly stage: Stage,
    private readonly output: string | undefined,
    private readonly flags: CcFlags,
  ) {}

  argsFor(descriptor: number): string[] {
    return [`-fplugin=${this.plugin}`, `-fplugin-arg-optc-fd=${descriptor}`, `-fplugin-arg-optc-at=${this.stage.at}`];
  }

  async answer(text: string): Promise<string> {
    const message = readMessage(text);
    // After an error in one source, GCC goes on to the next without saying that it has ended.
    if (this.current?.source !== message.source)
      this.current = new SourceOptimizer(message.source, this.output, this.stage, this.flags);
    const { current } = this;
    try {
      if (message.kind === 'function') return await current.answer(message);
      if (message.kind === 'left') return current.noteLeft(message);
      this.current = undefined;
      await current.finish();
      return UNCHANGED;
    } catch (error) {
      const { status, text } = await describeFailure(error, message.source, this.flags);
      writeMessage(text);
      this.failure ??= status;
      return 'failed';
    }
  }
}
