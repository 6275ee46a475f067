/** Builds gcc-plugin/ for a compiler on first use, and keeps the result in the user's cache. */
import { createHash, randomUUID } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { homedir, machine as hostMachine } from 'node:os';
import { basename, delimiter, dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../../ir/errors.ts';
import { missingTool, runTool } from './tools.ts';

/** GCC has no run-time type information. `-Og` builds as fast as `-O0`; `-O1` takes twice as long. */
const BUILD_FLAGS = ['-std=c++17', '-shared', '-fPIC', '-fno-rtti', '-fvisibility-inlines-hidden', '-Og'];

/** The linker of macOS must be told that GCC supplies the missing symbols when it loads the plugin. */
export function linkFlags(platform: string): string[] {
  return platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : ['-s'];
}

const pluginByCompiler = new Map<string, string>();

export function cacheFolder(): string {
  const configured = process.env.XDG_CACHE_HOME;
  return join(configured && isAbsolute(configured) ? configured : join(homedir(), '.cache'), 'optc');
}

/** The path of the plugin for a GCC. It differs whenever the compiler or the plugin's source does. */
export function pluginFor(compiler: string): string {
  const known = pluginByCompiler.get(compiler);
  if (known?.startsWith(cacheFolder()) && isIntact(known)) return known;
  const headers = findHeaders(compiler);
  const sources = findSources();
  // GCC derives the plugin's name, and so the names of its arguments, from that of the file.
  const plugin = join(cacheFolder(), `plugin-${fingerprint(headers, sources)}`, 'optc.so');
  if (!isIntact(plugin)) build(plugin, compiler, headers, sources);
  pluginByCompiler.set(compiler, plugin);
  return plugin;
}

function findHeaders(compiler: string): string {
  const crossTarget = /^(\w+-linux-\w+)-gcc/.exec(basename(compiler))?.[1].replaceAll('_', '-');
  const suffix = crossTarget ? `-${crossTarget}` : '';
  const answer = runTool(compiler, ['-print-file-name=plugin']);
  if (!answer) throw missingTool(`the compiler '${compiler}', which was not found`, `gcc${suffix}`);
  // Clang answers with the folder of the GCC beside it.
  if (!runTool(compiler, ['--version'])?.stdout.includes('Free Software Foundation'))
    throw new InputError(`'${compiler}' is not GCC, and optc reads C through a GCC plugin`);
  const headers = join(answer.stdout.trim(), 'include');
  if (isAbsolute(headers) && existsSync(join(headers, 'gcc-plugin.h'))) return headers;

  const version = Number.parseInt(runTool(compiler, ['-dumpversion'])?.stdout ?? '', 10);
  throw missingTool(`the plugin headers of '${compiler}'`, `gcc-${version}-plugin-dev${suffix}`);
}

/** This module lies at different depths in the sources and in the bundle. */
function findSources(): string {
  for (let folder = dirname(fileURLToPath(import.meta.url)); ; folder = dirname(folder)) {
    if (existsSync(join(folder, 'gcc-plugin', 'plugin.cc'))) return join(folder, 'gcc-plugin');
    if (folder === dirname(folder)) throw new InputError('this copy of optc lacks its gcc-plugin folder');
  }
}

function fingerprint(headers: string, sources: string): string {
  const hash = createHash('sha256').update([headers, ...BUILD_FLAGS].join('\0'));
  // This header holds the compiler's version and its whole configuration.
  hash.update(readFileSync(join(headers, 'plugin-version.h')));
  const files = readdirSync(sources).filter((name) => /\.(cc|h)$/.test(name));
  for (const name of files.sort()) hash.update(readFileSync(join(sources, name)));
  return hash.digest('hex').slice(0, 16);
}

const digestOf = (path: string): string => createHash('sha256').update(readFileSync(path)).digest('hex');

/** GCC may crash on a plugin that was cut short or changed, so each has its digest beside it. */
function isIntact(plugin: string): boolean {
  const record = `${plugin}.sha256`;
  return existsSync(plugin) && existsSync(record) && readFileSync(record, 'utf8') === digestOf(plugin);
}

function locate(program: string): string {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => join(folder, program)).find(existsSync) ?? program;
}

/**
 * The C++ compiler that was installed with a GCC, and so has the same C++ library: `g++-14` for `gcc-14`. A plugin runs
 * on this machine, so that of a cross compiler is of no use.
 */
function builderFor(compiler: string): string {
  const path = locate(compiler);
  const machine = runTool(compiler, ['-dumpmachine'])?.stdout.split('-')[0] ?? '';
  if (machine.replace('arm64', 'aarch64') !== hostMachine().replace('arm64', 'aarch64')) return 'g++';
  const beside = (file: string): string => join(dirname(file), basename(file).replace(/g?cc(?!.*cc)/, 'g++'));
  const candidates = [path, existsSync(path) ? realpathSync(path) : path].map(beside);
  return candidates.find((file) => basename(file).includes('++') && existsSync(file)) ?? 'g++';
}

/** Parallel runs each build a file of their own, and renaming is atomic, so none ever loads half a plugin. */
function build(plugin: string, compiler: string, headers: string, sources: string): void {
  try {
    mkdirSync(dirname(plugin), { recursive: true, mode: 0o700 });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError(
      `cannot create ${dirname(plugin)} (${code}); set XDG_CACHE_HOME to a folder that you can write`,
    );
  }
  const unfinished = `${plugin}.${randomUUID()}`;
  try {
    const builder = builderFor(compiler);
    // A GCC outside the system's folders has GMP's headers, which its own include, under the same prefix.
    const includes = ['-isystem', headers, '-idirafter', join(dirname(locate(builder)), '..', 'include')];
    const flags = [...BUILD_FLAGS, ...linkFlags(process.platform), ...includes];
    const outcome = runTool(builder, [...flags, join(sources, 'plugin.cc'), '-o', unfinished]);
    if (!outcome) throw missingTool('g++, to build its GCC plugin', 'g++');
    if (outcome.status !== 0)
      throw new InputError(
        `${builder} cannot build the plugin for '${compiler}'; optc knows GCC 11 to 16:\n${outcome.stderr.trimEnd()}`,
      );
    writeFileSync(`${plugin}.sha256`, digestOf(unfinished));
    renameSync(unfinished, plugin);
  } finally {
    rmSync(unfinished, { force: true });
  }
}
