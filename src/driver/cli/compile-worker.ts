import { type Compiled, type CompileFlags, compile } from './compile.ts';
import { optionsFrom } from './flags.ts';

/** A worker keeps its messages, so that they come out in the order of the files. */
export default async function compileInWorker({
  file,
  flags,
}: {
  file: string;
  flags: CompileFlags;
}): Promise<Compiled & { messages: string }> {
  const messages: string[] = [];
  const compiled = await compile(file, flags, await optionsFrom(flags), (text) => messages.push(text));
  return { ...compiled, messages: messages.join('') };
}
