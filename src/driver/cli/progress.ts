import { fstatSync } from 'node:fs';
import { now } from '../clock.ts';
import { writeMessage } from '../files.ts';

const QUIET_MILLISECONDS = 1000;
const CLEAR_LINE = '\r\x1b[K';

export function stderrIsTerminal(): boolean {
  return fstatSync(2).isCharacterDevice() && process.stderr.isTTY;
}

/** One line that says what long work is doing. It shows on a terminal only, and only once the work has taken a while. */
export class Progress {
  private readonly start = now();
  private isShown = false;

  show(text: string): void {
    if (now() - this.start < QUIET_MILLISECONDS || !stderrIsTerminal()) return;
    writeMessage(CLEAR_LINE + text.slice(0, process.stderr.columns - 1));
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown) writeMessage(CLEAR_LINE);
    this.isShown = false;
  }
}
