/** Holds the layout of random records to GCC's. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../src/check/random.ts';
import { findAbi } from '../../../src/ir/abi.ts';
import { writeBits } from '../../../src/ir/image.ts';
import { parse } from '../../../src/ir/text/parse.ts';
import { temporaryFolder } from '../../support/cli.ts';
import { describeWith } from '../../support/tools.ts';

const INTEGERS = { char: 8, short: 16, int: 32, 'long long': 64, wide_int: 32, loose_int: 32 };
const TYPEDEFS = `typedef int wide_int __attribute__((aligned(16))), loose_int __attribute__((aligned(2)));
  typedef int vector32 __attribute__((vector_size(32))), vector64 __attribute__((vector_size(64)));`;

function randomRecord(random, index) {
  const members = Array.from({ length: random.integer(1, 6) }, (_, at) => {
    const [type, bits] = random.pick(Object.entries(INTEGERS));
    const attribute = random.chance(0.15)
      ? ` __attribute__((${random.pick(['packed', 'aligned(2)', 'aligned(8)'])}))`
      : '';
    if (random.chance(0.05)) return `${random.pick(['vector32', 'vector64'])} m${at}${attribute};`;
    if (at > 0 && random.chance(0.15)) return `${type} : ${random.pick([0, random.integer(1, bits)])}${attribute};`;
    return `${type} m${at}${random.chance(0.6) ? ` : ${random.integer(1, bits)}` : ''}${attribute};`;
  });
  const attribute = random.chance(0.3) ? ` __attribute__((${random.pick(['packed', 'aligned(16)'])}))` : '';
  const record = `typedef ${random.chance(0.1) ? 'union' : 'struct'} { ${members.join(' ')} }${attribute} R${index};`;
  return random.chance(0.15) ? `#pragma pack(push, ${random.pick([1, 2, 4])})\n${record}\n#pragma pack(pop)` : record;
}

/** Each field gets a slot of this many bytes in the data section, holding its record with only that field set. */
const SLOT = 512;

function probeFor(types) {
  const fields = types.flatMap((type, record) =>
    type.fields.filter(({ name }) => name).map((field) => ({ record, field })),
  );
  const sizes = types.map(
    ({ size, align }, at) =>
      `_Static_assert (sizeof (R${at}) == ${size} && __alignof__ (R${at}) == ${align}, "R${at}");`,
  );
  const slots = fields.map(({ record }, at) => `union { R${record} record; char bytes[${SLOT}]; } slot${at};`);
  const ones = ({ parts }) => (parts ? `{ ${Array(parts.count).fill(-1)} }` : -1);
  const values = fields.map(({ field }) => `{ { .${field.name} = ${ones(field.type)} } }`);
  return { fields, source: [...sizes, 'struct {', ...slots, `} data = { ${values.join()} };`].join('\n') };
}

const folder = temporaryFolder();

for (const [abiName, tools, compiler, ...flags] of [
  ['x86-64', ['GCC'], 'gcc'],
  ['i686', ['GCC'], 'gcc', '-m32'],
  ['powerpc64', ['powerpc64 GCC and QEMU'], 'powerpc64-linux-gnu-gcc'],
]) {
  describeWith(tools, `record layout on ${abiName}`, () => {
    test("agrees with GCC's", () => {
      const random = new Random(1);
      const records = Array.from({ length: 400 }, (_, index) => randomRecord(random, index));
      const { globals, abi } = parse(
        `${TYPEDEFS}\n${records.map((record, index) => `${record}\nR${index} g${index};`).join('\n')}`,
        {
          abi: findAbi(abiName),
        },
      );
      const { fields, source } = probeFor(globals.map(({ variable }) => variable.type));
      const object = join(folder, `${abiName}.o`);
      const input = `${TYPEDEFS}\n${records.join('\n')}\n${source}`;
      execFileSync(compiler, [...flags, '-w', '-Wno-packed-bitfield-compat', '-c', '-o', object, '-x', 'c', '-'], {
        input,
        stdio: 'pipe',
      });
      execFileSync(compiler.replace('gcc', 'objcopy'), ['-O', 'binary', '-j', '.data', object]);
      const data = readFileSync(object);
      const misplaced = fields.filter(({ field }, at) => {
        const bytes = Buffer.alloc(SLOT);
        writeBits(bytes, field.bitOffset, field.bitField?.width ?? field.type.size * 8, -1n, abi.byteOrder);
        return !bytes.equals(data.subarray(at * SLOT, (at + 1) * SLOT));
      });
      expect(misplaced.map(({ record, field }) => `${field.name} in ${records[record]}`)).toEqual([]);
    });
  });
}
