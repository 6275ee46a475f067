/** `--dump`, `--dump-dir` and `--diff`. */
import { basename, join } from 'node:path';
import { structuredPatch } from 'diff';
import type { IrFunction, Module } from '../../ir/module.ts';
import { print, printFunction } from '../../ir/text/print.ts';
import { makeFolder, STANDARD_INPUT, writeText } from '../files.ts';
import type { PassEvent } from '../pass-manager.ts';
import type { Registry } from '../registry.ts';
import type { WatchFlags } from './flags.ts';
import type { Log } from './input.ts';
import { tableLines } from './remark-text.ts';
import { joinLines } from './tables.ts';

/** Past this many changed lines, finding the least difference takes too long to be worth it. */
const LONGEST_EDIT = 5000;

/** A pass that is named is always dumped; `all` dumps those that changed something. */
export function dumper(file: string, flags: WatchFlags, registry: Registry, log: Log): (event: PassEvent) => void {
  const { dump = ['all'], dumpDir, diff } = flags;
  const named = new Set(dump.filter((name) => name !== 'all').map((name) => registry.find(name)));
  if (dumpDir !== undefined) makeFolder(dumpDir);
  return (event) => {
    const { pass, number, before, after } = event;
    if (!named.has(pass) && !(dump.includes('all') && after !== before)) return;
    const text = diff ? differences(event) : listing(event, flags.function);
    const stem = file === STANDARD_INPUT ? 'stdin' : basename(file);
    if (dumpDir === undefined) log(text);
    else
      writeText(join(dumpDir, `${stem}.${String(number).padStart(3, '0')}.${pass.name}.${diff ? 'diff' : 'ir'}`), text);
  };
}

/** Charts go in comments, so that the dump still reads back. */
function listing({ step, after, remarks }: PassEvent, selected: readonly string[] | undefined): string {
  const charts = remarks
    .flatMap(({ details = [] }) => details)
    .flatMap((detail) => {
      return detail.kind === 'table' && detail.style === 'chart' ? ['', ...tableLines(detail)] : [];
    });
  const functions = selected && after.functions.filter(({ name }) => selected.includes(name));
  const text = functions ? functions.map((fn) => printFunction(fn, after)).join('\n') : print(after);
  return `${joinLines([`After ${step}`, ...charts], ';; ')}\n${text}\n`;
}

function differences({ step, before, after }: PassEvent): string {
  const latest = new Map(after.functions.map((fn) => [fn.name, fn]));
  const textOf = (fn: IrFunction | undefined, module: Module): string => (fn ? printFunction(fn, module) : '');
  const patches = before.functions.flatMap((fn) => {
    if (latest.get(fn.name) === fn) return [];
    const hunks = hunksBetween(textOf(fn, before), textOf(latest.get(fn.name), after));
    return hunks.length === 0 ? [] : [`--- ${fn.name} before ${step}`, `+++ ${fn.name} after ${step}`].concat(hunks);
  });
  return patches.map((line) => `${line}\n`).join('');
}

export function hunksBetween(before: string, after: string): string[] {
  const patch = structuredPatch('', '', before, after, '', '', { context: 3, maxEditLength: LONGEST_EDIT });
  if (patch) {
    return patch.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => {
      return [`@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`].concat(lines);
    });
  }
  const [removed, added] = [before, after].map((text, side) =>
    text
      .split('\n')
      .slice(0, -1)
      .map((line) => '-+'[side] + line),
  );
  return [`@@ -1,${removed.length} +1,${added.length} @@`].concat(removed, added);
}
