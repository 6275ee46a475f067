/** Each of these builds the plugin once more, or compiles Csmith's programs. */
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { judge } from '../../bench/conformance/judge.ts';
import { importC } from '../../src/driver/c-import/index.ts';
import { pluginFor } from '../../src/driver/c-import/plugin.ts';
import { emitC, optimize, parse } from '../../src/index.ts';
import { ROOT, temporaryFolder } from '../support/cli.ts';
import { describeWith } from '../support/tools.ts';

const folder = temporaryFolder();
const execute = (program, ...args) => execFileSync(program, args, { cwd: folder, encoding: 'latin1', stdio: 'pipe' });

function write(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

describeWith(['aarch64 GCC and QEMU'], 'AAPCS64', () => {
  test.each([
    'long a __attribute__((aligned(16))); long b; }',
    'long a, b; } __attribute__((aligned(16)))',
    '__int128 a __attribute__((packed)); } __attribute__((aligned(16)))',
  ])('struct { %s arrives in the right registers', (members) => {
    const arm = 'aarch64-linux-gnu-gcc';
    const shared = `struct s { ${members}; long first(int, struct s);`;
    const source = write('callee.c', `${shared} long first(int pad, struct s v) { return v.a; }`);
    const callee = write('emitted.c', emitC(optimize(parse(importC(source, { cc: arm }).text), { level: 3 }).module));
    execute(
      arm,
      '-static',
      callee,
      write(
        'main.c',
        `${shared} int printf(const char *, ...); int main() { printf("%ld", first(1, (struct s){ 7 })); }`,
      ),
    );
    expect(execute('qemu-aarch64', 'a.out')).toBe('7');
  });
});

describeWith(['powerpc64 GCC and QEMU'], 'big-endian', () => {
  const cc = 'powerpc64-linux-gnu-gcc';
  const settings = { pipeline: { level: 3 }, cc, emulator: 'qemu-ppc64', flags: [], backEnd: [cc], fuel: 1e8 };

  test.for(['cases/store-merge', 'features/data', 'features/calls'])('%s agrees with QEMU', (name) => {
    expect(judge({ path: join(ROOT, 'tests/programs', `${name}.c`) }, settings).verdict).toBe('right');
  });
});

describeWith(['GCC plugin headers'], 'the cached plugin', () => {
  test('is built again when it is damaged', () => {
    const intact = pluginFor('gcc');
    const file = write('one.c', 'int one = 1;');
    vi.stubEnv('XDG_CACHE_HOME', folder);
    try {
      execute('mkdir', 'optc');
      execute('cp', '-r', join(intact, '..'), 'optc');
      const copy = pluginFor('gcc');
      expect(copy).toContain(folder);
      truncateSync(copy, 5000);
      appendFileSync(copy, 'damage');
      expect(importC(file).text).toContain('int one = 1;');
    } finally {
      vi.unstubAllEnvs();
    }
  });
});

describeWith(['GCC plugin headers', 'Csmith'], 'the conformance runner', () => {
  test('finds a short range of Csmith seeds right at -O3', () => {
    const command = ['--import', 'tsx', 'bench/conformance/main.ts', '--list', '--csmith', '1-4', '-O3'];
    const { stdout, stderr } = spawnSync(process.execPath, command, { cwd: ROOT, encoding: 'utf8' });
    expect(stdout + stderr).toMatch(/^ +4 {2}right$/m);
  });
});
