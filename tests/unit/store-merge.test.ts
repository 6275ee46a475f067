import { describe, expect, test } from 'vitest';
import { optimize } from '../../src/driver/optimize.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { DEFAULT_TARGET, TARGETS } from '../../src/target/target.ts';

function merge(body, target = DEFAULT_TARGET) {
  const module = parse(`void f (unsigned char *p) { ${body} return; }`, { abi: target.abi });
  const result = optimize(module, { passes: 'store-merge', target, remarks: true, verifyEach: true });
  const stores = result.module.functions[0].blocks[0].statements.filter(({ kind }) => kind === 'store');
  return { ...result, stores: stores.map(({ target, value }) => [target.offset, value.type.bits, value.value]) };
}

const FOUR_STORES = `
  MEM[(unsigned short *)p] = 0x1234;
  MEM[(unsigned short *)p + 2B] = 0x5678;
  MEM[(unsigned char *)p + 4B] = 0xab;
  MEM[(unsigned char *)p + 5B] = 0xcd;`;

const bytes = (count) => Array.from({ length: count }, (_, at) => `MEM[(unsigned char *)p + ${at}B] = 1;`).join('\n');

describe('store-merge', () => {
  test.each([
    ['x86-64', 0x56781234n, 0xcdabn],
    ['powerpc64', 0x12345678n, 0xabcdn],
  ])('lays out constants for %s', (name, first, second) => {
    const target = TARGETS.find((candidate) => candidate.name === name);
    expect(merge(FOUR_STORES, target).stores).toEqual([
      [0, 32, first],
      [4, 16, second],
    ]);
  });

  test('makes 16-byte stores only where the target has them', () => {
    const widths = (target) => merge(bytes(31), target).stores.map(([, bits]) => bits);
    expect(widths(DEFAULT_TARGET)).toEqual([64, 64, 64, 64]);
    expect(widths({ ...DEFAULT_TARGET, maxStoreSize: 16 })).toEqual([128, 128]);
  });

  test('maps the bytes before and after in its remark', () => {
    const [map] = merge(FOUR_STORES).remarks[0].details;
    expect(map.before.map(({ bitOffset, bitSize }) => `${bitOffset}+${bitSize}`)).toEqual([
      '0+16',
      '16+16',
      '32+8',
      '40+8',
    ]);
    expect(map.after).toEqual([
      { bitOffset: 0, bitSize: 32, label: '0x56781234' },
      { bitOffset: 32, bitSize: 16, label: '0xcdab' },
    ]);
  });

  test('does not walk the bytes of a huge clear', () => {
    const clear = 'MEM <char[1000000000000]> [(char *)p] = {};';
    const { stores } = merge(`${clear} MEM[(unsigned char *)p + 900B] = 1; MEM[(unsigned char *)p + 903B] = 2;`);
    expect(stores).toEqual([[900, 32, 0x02000001n]]);
  });
});
