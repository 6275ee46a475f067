/** Asks optc and other compilers which functions a program still calls once it is optimized. */
import { spawnSync } from 'node:child_process';
import { Command } from 'commander';
import { callGraphOf } from '../../src/analysis/call-graph.ts';
import { type OptimizeOptions, optimize } from '../../src/driver/optimize.ts';
import { InputError } from '../../src/ir/errors.ts';
import { parse } from '../../src/ir/text/parse.ts';
import { cached } from '../conformance/cache.ts';
import type { Source } from '../conformance/programs.ts';
import { listingOf } from '../conformance/reference.ts';

export interface Compiler {
  readonly name: string;
  /** Undefined when it cannot compile the program. */
  calleesIn(source: Source): ReadonlySet<string> | undefined;
}

/** Reads the flags that both measures share. optc comes last among the compilers. */
export function readCommandLine(operand: string, description: string): { operand: string; compilers: Compiler[] } {
  const command = new Command()
    .argument(`<${operand}>`, description)
    .argument('[compilers...]', "others to compare with, as in 'gcc16=gcc-16 -O2'")
    .option('--passes <pipeline>', "optc's pipeline", 'O3')
    .option('--fstrict-aliasing', "let optc rely on C's rules about types in memory, as the others do")
    .parse();
  const [first, ...others] = command.args;
  const { passes, fstrictAliasing } = command.opts<{ passes: string; fstrictAliasing?: boolean }>();
  const flags = fstrictAliasing ? ['-fstrict-aliasing'] : [];
  return { operand: first, compilers: [...others.map(otherCompiler), optc({ passes }, flags)] };
}

/** `text` is `NAME=COMMAND`. The calls are read from x86 assembly, and remembered. */
function otherCompiler(text: string): Compiler {
  const [, name, command] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!command) throw new RangeError(`'${text}' is not of the form NAME=COMMAND`);
  const [program, ...args] = command.split(/\s+/);
  const version = spawnSync(program, ['--version'], { encoding: 'utf8' }).stdout;
  if (!version) throw new RangeError(`cannot run '${program}'`);
  const compile = ({ path, flags }: Source): string[] | null => {
    const options = { encoding: 'latin1', maxBuffer: 2 ** 28 } as const;
    const { status, stdout } = spawnSync(program, [...args, ...flags, '-w', '-S', '-o', '-', path], options);
    return status === 0 ? [...stdout.matchAll(/^\s+(?:callq?|j\w+)\s+(\w+)/gm)].map(([, callee]) => callee) : null;
  };
  return {
    name,
    calleesIn(source) {
      const callees = cached(['callees', version, args, source], () => compile(source));
      return callees ? new Set(callees) : undefined;
    },
  };
}

function optc(options: OptimizeOptions, flags: readonly string[]): Compiler {
  return {
    name: 'optc',
    calleesIn(source) {
      try {
        const listing = listingOf({ ...source, flags: [...source.flags, ...flags] }, 'gcc', undefined);
        const { module } = optimize(parse(listing, { file: source.path }), options);
        if (module.declarations.some(({ unsupported }) => unsupported)) return undefined;
        const callees = module.functions.flatMap(({ name }) => callGraphOf(module).calleesOf(name));
        return new Set(callees.map((name) => name.replace(/^__builtin_/, '')));
      } catch (error) {
        if (error instanceof InputError) return undefined;
        throw error;
      }
    },
  };
}
