/** A function's blocks as plain data for drawing: their text, their edges and their loops. */
import { Analyses } from '../analysis/analyses.ts';
import type { Abi } from '../ir/abi.ts';
import type { Location } from '../ir/errors.ts';
import type { IrFunction } from '../ir/module.ts';
import type { BlockId, Instruction, Terminator } from '../ir/statements.ts';
import { formatInstruction } from '../ir/text/format.ts';
import { forEachInstruction } from '../ir/walk.ts';
import type { GraphNode } from './graphviz.ts';

interface FlowNode extends GraphNode {
  readonly lines: readonly { readonly text: string; readonly location: Location | undefined }[];
}

/** An edge shows this many of the labels that lead along it. */
const MAX_LABELS = 3;

export function flowNodes(fn: IrFunction, abi: Abi): FlowNode[] {
  const { loops, dominators } = new Analyses(fn, abi);
  return fn.blocks.map((block) => {
    const lines: FlowNode['lines'][number][] = [];
    forEachInstruction(block, (instruction) => {
      lines.push({ text: textOf(instruction, fn, abi), location: instruction.location });
    });
    const edges = [...labelsByTarget(block.terminator)].map(([to, labels]) => ({
      to: fn.blocks[to].number,
      label: (labels.length > MAX_LABELS ? [...labels.slice(0, MAX_LABELS), '...'] : labels).join(', '),
      back: dominators.dominates(to, block.id),
    }));
    const loop = loops.loopOf(block.id);
    const outer = loop?.header === block.id ? loop.parent : undefined;
    return {
      number: block.number,
      lines,
      edges,
      loop: loop && fn.blocks[loop.header].number,
      outerLoop: outer && fn.blocks[outer.header].number,
    };
  });
}

/** As in a listing, but on one line, and with every target named as a block. */
function textOf(instruction: Instruction, fn: IrFunction, abi: Abi): string {
  const text = formatInstruction(instruction, fn, abi);
  if (instruction.kind === 'switch') return text.replace(/<L(\d+)>/g, '<bb $1>');
  if (instruction.kind !== 'branch') return text;
  const [ifTrue, ifFalse] = [instruction.ifTrue, instruction.ifFalse].map((to) => fn.blocks[to].number);
  return `${text} goto <bb ${ifTrue}>; else goto <bb ${ifFalse}>;`;
}

function labelsByTarget(terminator: Terminator): Map<BlockId, string[]> {
  const labels = new Map<BlockId, string[]>();
  const add = (to: BlockId, label: string): void => {
    if (!labels.get(to)?.push(label)) labels.set(to, [label]);
  };
  if (terminator.kind === 'goto') add(terminator.to, '');
  else if (terminator.kind === 'branch') {
    add(terminator.ifTrue, 'true');
    add(terminator.ifFalse, 'false');
  } else if (terminator.kind === 'switch') {
    add(terminator.otherwise, 'default');
    for (const { low, high, to } of terminator.cases) add(to, low === high ? `${low}` : `${low}..${high}`);
  }
  return labels;
}
