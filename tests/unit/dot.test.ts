import { instance } from '@viz-js/viz';
import { expect, test } from 'vitest';
import { emitDot, parse } from '../../src/index.ts';

const NEST = `
void f (int n)
{
  int more;
  <bb 2> :
  <bb 3> :
  switch (n) <default: <bb 6>, case 1 ... 4: <bb 4>, case 9: <bb 4>>
  <bb 4> :
  more = g ("a\\"]; x -> y [label=\\"\\\\N &lt; {|}\\n");
  if (more != 0) goto <bb 4>; else goto <bb 5>;
  <bb 5> :
  goto <bb 3>;
  <bb 6> :
  return;
}
void digraph () { return; }`;

test('Graphviz reads a cluster for each function and loop, and the edges with their labels', async () => {
  const { objects, edges } = (await instance()).renderJSON(emitDot(parse(NEST)));
  const nameOf = (id) => objects[id].name;
  const clusters = objects.filter(({ nodes }) => nodes).map(({ label, nodes }) => [label, nodes.map(nameOf).sort()]);
  expect(Object.fromEntries(clusters)).toEqual({
    f: ['f0_bb2', 'f0_bb3', 'f0_bb4', 'f0_bb5', 'f0_bb6'],
    'loop 3': ['f0_bb3', 'f0_bb4', 'f0_bb5'],
    'loop 4': ['f0_bb4'],
    digraph: ['f1_bb2'],
  });
  expect(
    edges.map(({ tail, head, label, style }) => `${nameOf(tail)} ${nameOf(head)}${label} ${style ?? ''}`.trim()).sort(),
  ).toEqual([
    'f0_bb2 f0_bb3',
    'f0_bb3 f0_bb4 1..4, 9',
    'f0_bb3 f0_bb6 default',
    'f0_bb4 f0_bb4 true dashed',
    'f0_bb4 f0_bb5 false',
    'f0_bb5 f0_bb3 dashed',
  ]);
});

test('a string is drawn as the listing spells it', async () => {
  const line = NEST.split('\n').find((text) => text.includes('more = g'));
  const escaped = line.trim().replaceAll('&', '&amp;').replaceAll('"', '&quot;').replaceAll('->', '&#45;&gt;');
  expect((await instance()).renderString(emitDot(parse(NEST)), { format: 'svg' })).toContain(`${escaped}</text>`);
});
