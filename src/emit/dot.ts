import type { Module } from '../ir/module.ts';
import { flowNodes } from './flow-nodes.ts';
import { graphStatements, quote, quoteLines } from './graphviz.ts';

/** Longer lines, such as a large switch, are cut: the edges show where it goes. */
const MAX_LINE = 120;

/** The control-flow graphs of a module for Graphviz: a cluster for each function, and within it for each loop. */
export function emitDot({ functions, abi }: Module): string {
  const lines = [
    'digraph module {',
    '  graph [fontname=monospace];',
    '  node [shape=box, fontname=monospace, fontsize=10];',
    '  edge [fontname=monospace, fontsize=9];',
  ];
  functions.forEach((fn, position) => {
    lines.push(`  subgraph cluster_f${position} {`, `    label=${quote(fn.name)};`);
    const statements = graphStatements(flowNodes(fn, abi), `f${position}_bb`, (node) => {
      const body = node.lines.map(({ text }) => `  ${text.length > MAX_LINE ? `${text.slice(0, MAX_LINE)}...` : text}`);
      return `label=${quoteLines([`<bb ${node.number}>:`, ...body])}`;
    });
    for (const statement of statements) lines.push(`    ${statement}`);
    lines.push('  }');
  });
  return `${lines.join('\n')}\n}\n`;
}
