import { expect, test } from 'vitest';
import { directivesIn, fileCheck } from '../../src/driver/golden/file-check.ts';

const OUTPUT = `int f (int x)
  a = x * 2;
  b = a  *  2;
  return b;
int g (int x)
  c = x[3];
  return c;
`;

const failuresOf = (checks) =>
  fileCheck(directivesIn(checks.replace(/(^|\|)(?=CHECK)/g, '\n// '), 'a.ir'), OUTPUT).map(({ reason }) => reason);

test.each([
  'CHECK: a = x * 2|CHECK-NEXT: b = a * 2|CHECK: x[3]',
  'CHECK-COUNT-2: * 2;|CHECK-NOT: * 2',
  'CHECK: {{[[:alpha:]]{1}}} = x * {{1|2}};{{$}}',
  'CHECK-LABEL: int f|CHECK-NOT: [3]|CHECK-LABEL: int g|CHECK-NEXT: c =|CHECK-NOT: *',
  'CHECK: a =|CHECK-NOT: return|CHECK: b =',
])('%s holds', (checks) => expect(failuresOf(checks)).toEqual([]));

test.each([
  ['CHECK: b =|CHECK: a = x', 'is not found after line 3'],
  ['CHECK: x . 2', 'is not found'],
  ['CHECK: a =|CHECK-NEXT: return', 'is not on the line after the last match, but on line 4'],
  ['CHECK: a =|CHECK-NEXT: x * 2', 'is not on the line after'],
  ['CHECK-COUNT-3: * 2', 'is found only 2 of 3 times'],
  ['CHECK: a =|CHECK-NOT: return|CHECK: c =', 'is found on line 4'],
  ['CHECK-NOT: x[3]', 'is found on line 6'],
  ['CHECK-LABEL: int f|CHECK: return c|CHECK-LABEL: int g', "'CHECK: return c' is not found"],
  ['CHECK-LABEL: int h', 'is not found'],
])('%s fails', (checks, reason) => expect(failuresOf(checks)).toEqual([expect.stringContaining(reason)]));

test.each([
  ['CHECK-NXT: a', "did you mean 'CHECK-NEXT'"],
  ['CHECK-DAG: a', "unknown directive 'CHECK-DAG'"],
  ['CHECK-COUNT-0: a', 'unknown directive'],
  ['CHECK a', 'colon'],
  ['CHECK-NOT:', 'no pattern'],
  ['CHECK-NEXT: a', 'earlier match'],
  ['CHECK-NOT: [[X:.*]]', 'not supported'],
  ['CHECK: {{a', "has no '}}'"],
  ['CHECK: {{(}}', 'Invalid regular expression'],
])('%s is refused', (checks, reason) => expect(() => failuresOf(checks)).toThrow(reason));
