import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { targetFileFor } from '../../src/driver/calibration/index.ts';
import { GATHER_CYCLES, PROBE } from '../../src/driver/calibration/probe.ts';
import { optimize, parse } from '../../src/index.ts';
import { importC, loadTarget } from '../../src/node.ts';
import { temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const folder = temporaryFolder();
const lines = (kind, times) => Object.entries(times).map(([setting, time]) => `${kind} ${setting} ${time}`);

test('timings become a target file that loads', async () => {
  const timings = [
    'line 128',
    ...lines('chase', { 8: 1, 48: 1.1, 64: 3, 96: 3.5, 1024: 5, 1536: 9, 262144: 130 }),
    // One slow round does not count.
    'chase 48 4',
    ...lines('gather', { 4: 30, 16: 9, 24: 6.2, 48: 6, 128: 7 }),
  ];
  const path = join(folder, 'here.json');
  writeFileSync(path, targetFileFor(timings.join('\n'), 'aarch64', 'a test'));
  const { abi, memory } = await loadTarget(path);
  expect(abi.name).toBe('aarch64');
  expect(memory).toMatchObject({ lineSize: 128, l1Size: 48, l2Size: 1024, prefetchLatency: 2 * 24 * GATHER_CYCLES });
});

describeWith(['GCC plugin headers'], 'the program that calibrates', () => {
  test('has a gather of the cost that the latency is scaled by', () => {
    writeFileSync(join(folder, 'probe.c'), PROBE.replace(/__builtin_prefetch.*/, ''));
    const module = parse(importC(join(folder, 'probe.c')).text);
    const { remarks } = optimize(module, { passes: 'O2,prefetch', skip: ['address-modes'], remarks: true });
    const { details } = remarks.find((remark) => remark.pass === 'prefetch' && remark.function === 'gather');
    expect(details[0].title).toContain(`${GATHER_CYCLES} cycles an iteration`);
  });
});
