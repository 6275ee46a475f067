import { FunctionEditor } from '../../ir/editor.ts';
import { integer } from '../options.ts';
import { definePass } from '../pass.ts';
import { NewEdges } from '../transforms/edges.ts';
import { Lowering } from './lowering.ts';
import { type BitTestPlan, type LookupPlan, planConversion } from './plan.ts';

/**
 * Replaces a switch that only chooses constants with a formula or a table, and one with few targets with bit tests.
 *
 *   switch (x) { case 3: r = 10; break; case 4: r = 15; break; case 5: r = 20; }
 *     =>   i = (unsigned) x - 3; if (i <= 2) r = i * 5 + 10;
 */
export const switchConvert = definePass({
  name: 'switch-convert',
  summary: 'turn switches into formulas, tables and bit tests',
  options: {
    maxRatio: integer(8, 'most table entries for each label', {
      param: 'switch-conversion-max-branch-ratio',
      min: 1,
      max: 1024,
    }),
  },
  run(fn, context) {
    const editor = new FunctionEditor(fn);
    const edges = new NewEdges();
    const limits = { maxRatio: context.options.maxRatio, wordBits: context.module.abi.pointerBits };
    for (const { id, terminator } of fn.blocks) {
      if (terminator.kind !== 'switch') continue;
      const plan = planConversion(id, terminator, limits, context);
      if (plan.kind === 'declined') context.remarks.missed(terminator, `the switch stays: ${plan.reason}`);
      else if (context.permit('switches converted', terminator, () => describe(plan))) {
        const lowering = new Lowering(editor, edges, id, terminator);
        if (plan.kind === 'lookup') lowering.lookup(plan, context);
        else lowering.bitTests(plan);
      }
    }
    edges.applyTo(editor);
    return editor.commit();
  },
});

function describe(plan: LookupPlan | BitTestPlan): string {
  const { low, high } = plan.window;
  const scope = `for ${low} to ${high}${plan.checked ? '' : ', with no range check'}`;
  if (plan.kind === 'bit-tests') return `the switch becomes ${counted(plan.tests.length, 'bit test')} ${scope}`;
  const [formulas, tables] = ['linear', 'table'].map(
    (kind) => plan.columns.filter((column) => column.kind === kind).length,
  );
  const parts = [formulas > 0 && counted(formulas, 'linear formula'), tables > 0 && counted(tables, 'table')];
  return `the switch becomes ${parts.filter(Boolean).join(' and ') || 'a jump'} ${scope}`;
}

function counted(count: number, noun: string): string {
  return count === 1 ? `a ${noun}` : `${count} ${noun}s`;
}
