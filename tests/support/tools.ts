/** Outside tools that some tests need. A test is skipped by name without its tool, unless OPTC_REQUIRE_TOOLS is set. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { describe } from 'vitest';

function output(command, ...args) {
  const { status, stdout } = spawnSync(command, args, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

function hasPluginHeaders(compiler) {
  const folder = output(compiler, '-print-file-name=plugin');
  return Boolean(folder && existsSync(`${folder}/include/gcc-plugin.h`) && output('g++', '--version'));
}

export const findBrowser = () => output('which', 'chromium') ?? output('which', 'chromium-browser');

export const TESTED_GCC = process.env.OPTC_TEST_GCC ?? 'gcc';
export const versionOf = (compiler) => Number.parseInt(output(compiler, '-dumpversion'), 10);

const PROBES = {
  GCC: () => /^12\b/.test(output('gcc', '-dumpversion') ?? ''),
  'GCC plugin headers': () => hasPluginHeaders('gcc'),
  Csmith: () => existsSync('/usr/include/csmith/csmith.h') && output('which', 'csmith'),
  Clang: () => output('which', 'clang-19'),
  'powerpc64 GCC and QEMU': () => hasPluginHeaders('powerpc64-linux-gnu-gcc') && output('which', 'qemu-ppc64'),
  'aarch64 GCC and QEMU': () => hasPluginHeaders('aarch64-linux-gnu-gcc') && output('which', 'qemu-aarch64'),
  GDB: () => output('which', 'gdb'),
  Make: () => output('which', 'make'),
  Chromium: findBrowser,
};

export function describeWith(tools: (keyof typeof PROBES)[], title, body) {
  const missing = tools.filter((tool) => !PROBES[tool]()).join(' and ');
  if (!missing) return describe(title, body);
  if (process.env.OPTC_REQUIRE_TOOLS) throw new Error(`'${title}' needs ${missing}`);
  process.stderr.write(`skipped for lack of ${missing}: ${title}\n`);
  return describe.skip(title, body);
}
