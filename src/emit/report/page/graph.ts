/** The control-flow graph beside the listing, laid out by Graphviz when it is looked at. */
import { instance, type Viz } from '@viz-js/viz';
import { type GraphNode, graphStatements } from '../../graphviz.ts';
import { counted, element, markOnly } from './dom.ts';

/** Of a larger graph, only the part around the cursor is drawn: the whole would be slow to lay out and hard to read. */
const MAX_BLOCKS = 60;
const MAX_JOINED = 4;
/** Pixels to a point. A graph that would have to shrink further to fit scrolls instead. */
const LEAST_SCALE = 0.8;
const PREAMBLE = `
  graph [bgcolor=transparent, fontname=Courier, fontsize=10, ranksep=0.2, nodesep=0.25];
  node [shape=box, style="rounded,filled", fontname=Courier, fontsize=11, width=0.6, height=0.28, margin="0.08,0.02"];
  edge [fontname=Courier, fontsize=9, arrowsize=0.6];`;

export class GraphView {
  private viz: Promise<Viz> | undefined;
  private blocks: readonly GraphNode[] = [];
  private changed: ReadonlySet<number> = new Set();
  private drawn: ReadonlySet<number> = new Set();
  private current: number | undefined;

  constructor(
    private readonly root: HTMLElement,
    onChoose: (block: number) => void,
  ) {
    root.addEventListener('click', ({ target }) => {
      const node = (target as Element).closest('.node');
      if (node) onChoose(Number(node.id.slice('bb'.length)));
    });
  }

  show(blocks: readonly GraphNode[], changed: ReadonlySet<number>): void {
    this.blocks = blocks;
    this.changed = changed;
    this.current = undefined;
    void this.draw((blocks.find(({ number }) => changed.has(number)) ?? blocks[0])?.number);
  }

  follow(block: number): void {
    if (!this.blocks.some(({ number }) => number === block)) return;
    this.current = block;
    if (this.drawn.has(block)) this.markCurrent();
    else void this.draw(block);
  }

  private markCurrent(): void {
    markOnly(this.root, 'current', this.current === undefined ? undefined : `#bb${this.current}`);
    this.root.querySelector('.current')?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  }

  private async draw(centre: number | undefined): Promise<void> {
    const { blocks, changed } = this;
    const drawn = around(blocks, centre ?? 0);
    this.drawn = drawn;
    this.viz ??= instance();
    const viz = await this.viz;
    if (this.drawn !== drawn) return;

    const statements = graphStatements(blocks, 'bb', ({ number, edges }) => {
      if (!drawn.has(number)) return undefined;
      const cut = edges.some(({ to }) => !drawn.has(to)) ? ' ...' : '';
      return `id=bb${number}, label="bb ${number}${cut}"${changed.has(number) ? ', class=changed' : ''}`;
    });
    const note =
      drawn.size < blocks.length ? `${drawn.size} of ${counted(blocks.length, 'block')}, around bb ${centre}` : '';
    try {
      const picture = viz.renderSVGElement(`digraph {${PREAMBLE}\n${statements.join('\n')}}`);
      for (const tooltip of picture.querySelectorAll('title')) tooltip.remove();
      picture.style.minWidth = `${picture.viewBox.baseVal.width * LEAST_SCALE}px`;
      this.root.replaceChildren(element('p', '', note), picture);
      picture.getElementById(`bb${centre}`)?.scrollIntoView({ block: 'nearest', inline: 'center' });
      this.markCurrent();
    } catch (error) {
      this.viz = undefined;
      this.root.replaceChildren(element('p', '', `Graphviz could not lay out this graph: ${error}`));
    }
  }
}

/** The blocks nearest to one, along edges in either direction. */
function around(blocks: readonly GraphNode[], centre: number): Set<number> {
  if (blocks.length <= MAX_BLOCKS) return new Set(blocks.map(({ number }) => number));
  const neighbours = new Map(blocks.map(({ number, edges }) => [number, edges.map(({ to }) => to)]));
  const predecessors = new Map(blocks.map(({ number }): [number, number[]] => [number, []]));
  for (const { number, edges } of blocks) for (const { to } of edges) predecessors.get(to)?.push(number);
  // Going back from a block that many lead to, such as the return, would bring in distant ones.
  for (const [block, sources] of predecessors) {
    if (sources.length <= MAX_JOINED) neighbours.get(block)?.push(...sources);
  }
  const found = new Set([centre]);
  for (const block of found) {
    for (const next of neighbours.get(block) ?? []) {
      if (found.size === MAX_BLOCKS) return found;
      found.add(next);
    }
  }
  return found;
}
