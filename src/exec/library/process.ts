import type { MemoryObject } from '../memory.ts';
import type { Register } from '../registers.ts';
import { RUN_LIMITS, Stop } from '../stop.ts';

export type Stream = 'stdout' | 'stderr';

const FLUSH_SIZE = 1 << 16;

/** What the C library keeps during one run. Text has one character for each byte. */
export class Process {
  readonly heap = new Set<MemoryObject>();
  readonly exitHandlers: Register[] = [];
  /** The library's own objects, such as `errno`, made on first use. */
  readonly objects = new Map<string, MemoryObject>();
  /** The state of `rand`. */
  random: number[] | undefined;
  readonly output = { stdout: '', stderr: '' };
  /** Takes the output in pieces, in the order of writing; without it, all of it stays in `output`. */
  sink: ((stream: Stream, text: string) => void) | undefined;

  write(stream: Stream, text: string): void {
    const { output } = this;
    if (this.sink && output[stream] === '') this.flush();
    output[stream] += text;
    if (this.sink && output[stream].length >= FLUSH_SIZE) this.flush();
    if (output[stream].length > RUN_LIMITS.output)
      throw new Stop('limit', `the limit of ${RUN_LIMITS.output / 2 ** 20} MiB of kept output is reached`);
  }

  flush(): void {
    for (const stream of ['stdout', 'stderr'] as const) {
      if (!this.sink || this.output[stream] === '') continue;
      this.sink(stream, this.output[stream]);
      this.output[stream] = '';
    }
  }
}
