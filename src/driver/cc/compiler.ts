/** Runs the compiler as a child, and answers what its plugin asks. */
import { type StdioOptions, spawn } from 'node:child_process';
import { fstatSync } from 'node:fs';
import { constants } from 'node:os';
import type { Duplex } from 'node:stream';
import { InputError } from '../../ir/errors.ts';

export interface Service {
  /** The arguments that make the compiler ask on this file descriptor. */
  argsFor(descriptor: number): string[];
  answer(message: string): Promise<string>;
}

const FORWARDED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Resolves to the compiler's exit status. */
export function runCompiler(compiler: string, args: readonly string[], service?: Service): Promise<number> {
  const inherited = inheritedDescriptors(args);
  // Above those of make's job server, which a recipe may be told of without getting them.
  const descriptor = Math.max(9, ...inherited) + 1;
  const stdio: StdioOptions = Array.from({ length: descriptor + 1 }, (_, at) => {
    if (at <= 2 || inherited.includes(at)) return at;
    return at === descriptor && service ? 'pipe' : 'ignore';
  });
  const child = spawn(compiler, [...args, ...(service?.argsFor(descriptor) ?? [])], { stdio });
  const channel = child.stdio?.[descriptor] as Duplex | undefined;
  if (service && channel) serve(channel, service);
  const forward = (signal: NodeJS.Signals): void => {
    child.kill(signal);
    // GCC's driver does not pass a signal on, but the plugin stops when the connection does.
    channel?.destroy();
  };
  for (const signal of FORWARDED_SIGNALS) process.on(signal, forward);
  return new Promise((resolve, reject) => {
    child.on('error', ({ code }: NodeJS.ErrnoException) => reject(new InputError(`cannot run '${compiler}': ${code}`)));
    child.on('exit', (status, signal) => {
      for (const each of FORWARDED_SIGNALS) process.off(each, forward);
      channel?.destroy();
      resolve(status ?? 128 + constants.signals[signal as NodeJS.Signals]);
    });
  });
}

/** Node would close these: the pipes of make's job server, and files that the shell has opened for an argument. */
function inheritedDescriptors(args: readonly string[]): number[] {
  const jobServer = /--jobserver-(?:auth|fds)=(\d+),(\d+)/.exec(process.env.MAKEFLAGS ?? '')?.slice(1) ?? [];
  const named = args.flatMap((arg) => /\/dev\/fd\/(\d{1,3})$/.exec(arg)?.[1] ?? []);
  return [...(jobServer.every(isPipe) ? jobServer : []), ...named].map(Number);
}

function isPipe(descriptor: string): boolean {
  try {
    return fstatSync(Number(descriptor)).isFIFO();
  } catch {
    return false;
  }
}

/** Each message is its length in bytes, a newline and its text. The plugin waits for the answer to each. */
function serve(channel: Duplex, service: Service): void {
  let chunks: Buffer[] = [];
  let missing: number | undefined;
  channel.on('error', () => channel.destroy());
  channel.on('data', async (chunk: Buffer) => {
    chunks.push(chunk);
    if (missing === undefined) {
      const start = Buffer.concat(chunks);
      const end = start.indexOf('\n');
      if (end < 0) return;
      chunks = [start.subarray(end + 1)];
      missing = Number(start.toString('latin1', 0, end)) - chunks[0].length;
    } else missing -= chunk.length;
    if (missing > 0) return;
    const message = Buffer.concat(chunks).toString();
    [chunks, missing] = [[], undefined];
    const answer = await service.answer(message);
    channel.write(`${Buffer.byteLength(answer)}\n${answer}`);
  });
}
