/** Writes a control-flow graph in Graphviz's language. The report's page uses it too, so it works on plain data. */

/** Blocks and loops are named by number: 3 for `<bb 3>`, and for the loop that it heads. */
export interface GraphNode {
  readonly number: number;
  readonly edges: readonly GraphEdge[];
  /** The innermost loop that holds the block. */
  readonly loop?: number;
  /** On a loop's header, the loop around that loop. */
  readonly outerLoop?: number;
}

interface GraphEdge {
  readonly to: number;
  readonly label: string;
  readonly back: boolean;
}

/** Past this depth, clusters are not indented further. */
const MAX_INDENT = 8;

/** Lines of text as one string, each set flush left. Nothing in them is read as an escape or an entity. */
export function quoteLines(lines: readonly string[]): string {
  return lines.map((line) => `${quote(line).slice(0, -1)}\\l"`).join(' + ');
}

export function quote(text: string): string {
  return `"${text
    .replace(/["\\]/g, '\\$&')
    .replaceAll('&', '&amp;')
    .replace(/\p{Cc}/gu, ' ')}"`;
}

/**
 * The statements that draw blocks, with a cluster for each loop. Node names start with `prefix`.
 * A block for which `attributesOf` gives nothing is left out, along with its edges.
 */
export function graphStatements<Node extends GraphNode>(
  nodes: readonly Node[],
  prefix: string,
  attributesOf: (node: Node) => string | undefined,
): string[] {
  const members = new Map<number | undefined, (Node | number)[]>();
  const add = (loop: number | undefined, member: Node | number): void => {
    if (!members.get(loop)?.push(member)) members.set(loop, [member]);
  };
  // Graphviz starts a cluster from its first node, which had better be the loop's header.
  for (const node of nodes) if (node.loop === node.number) add(node.loop, node);
  for (const node of nodes) {
    if (node.loop === node.number) add(node.outerLoop, node.number);
    else add(node.loop, node);
  }

  const lines: string[] = [];
  const drawn = new Set<number>();
  const open = [(members.get(undefined) ?? []).values()];
  const write = (line: string): number => lines.push('  '.repeat(Math.min(open.length - 1, MAX_INDENT)) + line);
  while (open.length > 0) {
    const member = open[open.length - 1].next().value;
    if (member === undefined) {
      open.pop();
      if (open.length > 0) write('}');
    } else if (typeof member === 'number') {
      write(`subgraph cluster_${prefix}${member} {`);
      open.push((members.get(member) ?? []).values());
      write(`label="loop ${member}"; labeljust=l; style="rounded,dashed";`);
    } else {
      const attributes = attributesOf(member);
      if (attributes === undefined) continue;
      drawn.add(member.number);
      write(`${prefix}${member.number} [${attributes}];`);
    }
  }
  for (const { number, edges } of nodes) {
    for (const edge of drawn.has(number) ? edges : []) {
      if (drawn.has(edge.to)) lines.push(`${prefix}${number} -> ${prefix}${edge.to}${edgeAttributes(edge)};`);
    }
  }
  return lines;
}

function edgeAttributes({ label, back }: GraphEdge): string {
  const attributes = [
    ...(label ? [`label=${quote(` ${label}`)}`] : []),
    ...(back ? ['style=dashed', 'class=back'] : []),
  ];
  return attributes.length > 0 ? ` [${attributes.join(', ')}]` : '';
}
