import { test } from 'vitest';
import { checkPass } from './harness.ts';

test('forwprop keeps the meaning of whole programs', () => {
  checkPass({ passes: 'forwprop', features: { plusMinusMult: 10, arithmetic: 10, pointers: 5 }, runs: 150 });
});
