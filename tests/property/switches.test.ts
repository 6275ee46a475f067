import { test } from 'vitest';
import { checkPass } from './harness.ts';
import { maze } from './mazes.ts';

test('switch-range keeps meaning', () => {
  checkPass({
    passes: 'switch-range',
    features: { switches: 20, switchTables: 5, branches: 5 },
    shapes: [maze],
    maxSteps: 3,
    runs: 150,
  });
});

test('switch-convert keeps meaning', () => {
  checkPass({
    passes: 'switch-convert',
    features: { switches: 15, switchTables: 25 },
    shapes: [maze],
    maxSteps: 3,
    runs: 120,
  });
});

test('switch-convert keeps meaning once labels are merged and empty arms are gone', () => {
  const prepare = 'ccp,forwprop,dce,switch-range,cfg-cleanup';
  checkPass({ passes: 'switch-convert', prepare, features: { switches: 10, switchTables: 30 }, maxSteps: 3, runs: 60 });
});
