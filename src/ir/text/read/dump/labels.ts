/** A label whose address is taken becomes a static byte, so that the address is an ordinary constant. */
import { charType } from '../../../abi.ts';
import type { Variable } from '../../../operands.ts';
import { CONST } from '../../../types.ts';
import type { FileScope } from '../scope.ts';
import type { BodySyntax, Declaration } from '../syntax.ts';

const ADDRESS = /"(?:[^"\\\n]|\\.)*"|&([\w$.]+|<[\w.]+>)/g;

/** A dump writes `&name` for a label as for a variable. `text` is the function's. */
export function addressedLabels(
  body: BodySyntax,
  parameters: readonly Declaration[],
  text: string,
  scope: FileScope,
): Map<string, Variable> {
  const labels = new Map<string, Variable>();
  if (!text.includes('&') || body.blocks.every((block) => block.labels.length === 0)) return labels;
  const defined = new Set(body.blocks.flatMap((block) => block.labels));
  const declared = new Set(parameters.concat(body.declarations).map(({ name }) => name));
  const jump = body.blocks.find(({ terminator }) => terminator?.kind === 'computed-goto');
  for (const [, name] of text.matchAll(ADDRESS)) {
    if (!defined.has(name) || labels.has(name)) continue;
    if (!declared.has(name) && !scope.globals.has(name)) {
      const unique = scope.uniqueName(name.replace(/[<>]|\..*/g, ''));
      labels.set(name, scope.addStatic(unique, charType(scope.abi), CONST).variable);
    } else if (jump)
      scope.lexer.fail(`the dump does not tell the label '${name}' from the variable; dump with -uid`, jump.at);
  }
  return labels;
}
