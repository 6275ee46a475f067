/**
 * Reorders each block's statements so that an in-order pipeline waits less.
 *
 *   a = *p; b = a + 1; c = *q; d = c + 1;   =>   a = *p; c = *q; b = a + 1; d = c + 1;
 */
import type { Analyses } from '../../analysis/analyses.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import type { Block } from '../../ir/module.ts';
import type { Statement } from '../../ir/statements.ts';
import { pipelineOf } from '../../target/pipeline/built-in.ts';
import type { Pipeline } from '../../target/pipeline/pipeline.ts';
import { integer } from '../options.ts';
import { definePass } from '../pass.ts';
import { atBlock } from '../remarks.ts';
import { buildGraph } from './graph.ts';
import { ListScheduler, Pressure } from './list.ts';
import { formatCycles, straightPath, timeBlock, timeIteration } from './timing.ts';

/** A loop of more blocks is not timed as a whole. */
const MAX_LOOP_BLOCKS = 8;

export const schedule = definePass({
  name: 'schedule',
  summary: 'reorder the statements of each block for an in-order pipeline',
  options: {
    lookahead: integer(4, 'further ready statements to try beside the most urgent one', { max: 6 }),
    window: integer(200, 'most statements that are reordered together', { min: 2, max: 5000 }),
  },
  run(fn, { analyses, target, options, remarks, permit }) {
    const pipeline = pipelineOf(target);
    const editor = new FunctionEditor(fn);
    const pressure = new Pressure(analyses.uses, fn.nameCount);
    for (const block of fn.blocks) {
      if (block.statements.length < 2) continue;
      const site = atBlock(block);
      if (block.statements.length > options.window) {
        remarks.note(site, `<bb ${block.number}> is scheduled ${options.window} statements at a time`);
      }
      const statements = windowsOf(block.statements, options.window).flatMap((window) =>
        new ListScheduler(buildGraph(window, analyses, pipeline), pipeline, pressure, options.lookahead).run(),
      );
      if (statements.every((statement, at) => statement === block.statements[at])) continue;

      const { before, after, span } = compareOrders({ ...block, statements }, editor, analyses, pipeline);
      if (after >= before) {
        remarks.missed(site, `<bb ${block.number}> keeps its order: ${span} in ${formatCycles(before)} as it is`);
        continue;
      }
      const what = `scheduled <bb ${block.number}>: ${span} in ${formatCycles(after)}, down from ${formatCycles(before)}`;
      if (permit('blocks scheduled', site, what)) editor.setStatements(block.id, statements);
    }
    return editor.commit();
  },
});

function windowsOf(statements: readonly Statement[], size: number): Statement[][] {
  const count = Math.ceil(statements.length / size);
  return Array.from({ length: count }, (_, index) => statements.slice(index * size, (index + 1) * size));
}

interface Comparison {
  /** What takes that many cycles. */
  readonly span: string;
  readonly before: number;
  readonly after: number;
}

/**
 * Gives the measure that decides between a block's two orders; one that gets worse decides against the new order.
 * In a straight loop only a faster iteration counts as a gain, which keeps a pipelined kernel as it is.
 */
function compareOrders(reordered: Block, editor: FunctionEditor, analyses: Analyses, pipeline: Pipeline): Comparison {
  const old = timeBlock(editor.block(reordered.id), pipeline);
  const now = timeBlock(reordered, pipeline);
  const issued = { span: 'it issues', before: old.issued, after: now.issued };
  const settled = { span: 'its results are ready', before: old.settled, after: now.settled };
  if (now.issued > old.issued) return issued;

  const loop = analyses.loops.loopOf(reordered.id);
  const path = loop && loop.ownBlocks.length <= MAX_LOOP_BLOCKS ? straightPath(loop, analyses) : undefined;
  if (!path) return now.issued < old.issued && now.settled <= old.settled ? issued : settled;
  const current = path.map(({ id }) => editor.block(id));
  const changed = current.map((block) => (block.id === reordered.id ? reordered : block));
  return {
    span: 'an iteration runs',
    before: timeIteration(current, pipeline),
    after: timeIteration(changed, pipeline),
  };
}
