/** A user's program, written against version 0.1.0. It must compile and print the same with every later version. */
import * as optc from 'gimple-optc';
import { checkModules, loadTarget, validatePasses } from 'gimple-optc/node';
import { assertEquivalent, checkPass, generateProgram, runGolden } from 'gimple-optc/testing';

const SOURCE = `
  struct header { unsigned char kind, flags; };
  void init (struct header *h) { h->kind = 4; h->flags = 1; return; }
  unsigned sum (unsigned n) {
    unsigned i, s;
  loop:
    # i = PHI <0(2), next(4)>
    # s = PHI <0(2), t(4)>
    if (i < n) goto <bb 4>; else goto done;
    <bb 4> :
    part = i / 4; t = s + part; next = i + 1;
    goto loop;
  done:
    return s;
  }`;

function widthOf(type: optc.ScalarType): number {
  return type.bits;
}

const divideByShifting = optc.definePass({
  name: 'divide-by-shifting',
  summary: 'divide an unsigned number by four with a shift',
  options: { count: optc.integer(2, 'the count'), quiet: optc.flag(false, 'make no remarks') },
  run(fn, { options, permit, remarks }) {
    const editor = new optc.FunctionEditor(fn);
    for (const statement of fn.blocks.flatMap((block) => block.statements)) {
      if (statement.kind !== 'assign' || statement.operator !== 'div') continue;
      const { result, operands, location } = statement;
      const [left, right] = operands;
      if (right.kind !== 'int' || right.value !== 4n || result.type.kind !== 'int' || result.type.signed) {
        if (!options.quiet) remarks.missed(location, 'not an unsigned division by four');
      } else if (permit('shifted', location, `shifted ${widthOf(left.type)} bits`)) {
        const code = new optc.Sequence(editor, location);
        const shifted = code.convert(code.binary('shr', left, optc.intConstant(optc.INT32, options.count)), left.type);
        const name: optc.SsaName = editor.newName(shifted.type);
        editor.replace(statement, [
          ...code.statements,
          optc.assign(name, 'copy', [shifted], location),
          optc.assign(result, 'copy', [name], location),
        ]);
      }
    }
    return editor.commit();
  },
});

/** Lists every kind, so that a new one is a type error. */
function touchesMemory(instruction: optc.Instruction): boolean {
  switch (instruction.kind) {
    case 'load':
    case 'store':
    case 'copy':
    case 'clear':
    case 'clobber':
    case 'call':
      return true;
    case 'assign':
    case 'address-of':
    case 'phi':
    case 'goto':
    case 'branch':
    case 'switch':
    case 'return':
    case 'unreachable':
      return false;
  }
}

function resultOf(module: optc.Module, entry: string, args: optc.RunArgument[]): string {
  const { outcome } = optc.run(module, { entry, args, fuel: 10_000 });
  return outcome.kind === 'returned' ? String(outcome.value) : outcome.kind;
}

// Optimizing
const module = optc.parse(SOURCE, { file: 'user.ir', abi: 'x86-64', wrapv: false });
const events: optc.PassEvent[] = [];
const report = new optc.Report('user', module);
const optimized: optc.OptimizeResult = optc.optimize(module, {
  passes: ['store-merge{max-stores=8}', divideByShifting],
  target: await loadTarget('x86-64'),
  remarks: true,
  verifyEach: true,
  afterPass(event) {
    events.push(event);
    report.addPass(event);
  },
});
console.log(optimized.stats['divide-by-shifting'].shifted, optimized.remarks.at(-1)?.message);
console.log(optimized.module.functions[0].blocks[0].statements.filter(touchesMemory).length);
console.log(resultOf(optc.optimize(module, { level: 2, skip: ['licm'] }).module, 'sum', [10]));
console.log(optc.verify(optimized.module), optc.print(optc.parse(optc.print(module))) === optc.print(module));
console.log(optc.emitC(module).includes('sum('), optc.emitDot(module).startsWith('digraph'));
console.log((await report.toHtml()).includes('<html'), optc.findTarget('riscv64')?.abi.name);

// Analyses
const [init, sum] = module.functions;
const analyses = new optc.Analyses(sum, module.abi);
const [loop]: readonly optc.Loop[] = analyses.loops.all;
const [counter] = sum.blocks[loop.header].phis;
console.log(optc.formatInstruction(counter, sum, module.abi), optc.formatType(counter.result.type, module.abi));
console.log(analyses.uses.count(counter.result), analyses.get(optc.TRIP_COUNTS).of(loop) !== undefined);
console.log(analyses.get(optc.RANGES).decide('ge', counter.result, optc.intConstant(optc.intType(32, false), 0), 0));
optc.forEachOperand(counter, (operand) => console.log(optc.formatOperand(operand, module.abi)));
const places = init.blocks[0].statements.flatMap((statement) => (statement.kind === 'store' ? [statement.target] : []));
const { alias } = new optc.Analyses(init, module.abi);
console.log(optc.decompose(places[1]).bitOffset, optc.mayOverlap(alias.extentOf(places[0]), alias.extentOf(places[1])));
const renamed: optc.IrFunction = optc.edit(init, (draft) => {
  draft.name = 'start';
});
console.log(renamed.name, init.name);

// Building
const builder = new optc.ModuleBuilder({ abi: 'aarch64' });
const counted: optc.ScalarType = counter.result.type;
const table = builder.global('table', optc.arrayType(optc.INT64, 4));
builder.declare('report', optc.VOID, [counted]);
const scale = builder.define('scale', optc.DOUBLE, { n: counted });
const total = scale.variable('total', counted, scale.constant(counted, 1));
scale.if(scale.compare('gt', scale.parameters[0], 2), () => scale.set(total, scale.binary('mul', total, 5)));
scale.store(scale.element(table, 1), scale.convert(total, optc.INT64));
const real = scale.convert(scale.load(scale.element(table, 1)), optc.DOUBLE);
scale.return(scale.operation('mul', real.type, [real, optc.floatConstant(optc.DOUBLE, 0.5)]));
console.log(resultOf(builder.finish(), 'scale', [3]));

// Checking
const wrong = optc.optimize(module, { passes: 'divide-by-shifting{count=1}', extraPasses: [divideByShifting] }).module;
for await (const { name, verdict } of checkModules(module, wrong))
  if (verdict.kind === 'refuted') console.log(name, optc.formatVerdict(verdict).length > 0);
for await (const { verdict } of validatePasses(events)) console.log(verdict.kind !== 'refuted');
assertEquivalent(generateProgram(1), optc.optimize(generateProgram(1), { level: 1 }).module);
checkPass({ passes: [divideByShifting], runs: 2, minChanged: 0 });
console.log((await runGolden(`// optc --passes=store-merge\n${SOURCE}`)).changed);

// Errors
for (const attempt of [() => optc.parse('int f ('), () => optc.optimize(module, { passes: 'nonesuch' })]) {
  try {
    attempt();
  } catch (error) {
    console.log(error instanceof optc.OptcError, error instanceof optc.InputError, error instanceof optc.UsageError);
  }
}
