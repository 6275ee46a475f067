/** Keeps those of the source's globals and functions that the dump needs, or that other files may. */
import { type Attributes, hasAttribute } from '../../../module.ts';
import type { FileScope } from '../scope.ts';
import type { Source } from './source.ts';

export function dropUnneeded(scope: FileScope, source: Source): void {
  const { globals, functions } = scope;
  const needed = new Set(scope.mentioned);
  for (const [name, global] of globals) {
    const isExported = global.linkage === 'external' && (global.defined || hasAttribute(global, 'alias'));
    if (isExported || hasAttribute(global, 'used')) needed.add(name);
  }
  for (const [name, entry] of functions)
    if (
      hasAttribute(entry, 'file_scope_asm') ||
      (entry.linkage === 'external' && targetsOf(entry.attributes).length > 0)
    )
      needed.add(name);
  for (const name of needed) {
    const { attributes = [] } = globals.get(name) ?? functions.get(name) ?? {};
    for (const other of [
      ...(globals.has(name) ? source.inlining.mentionsIn(name).map((mention) => mention.name) : []),
      ...targetsOf(attributes),
    ])
      needed.add(other);
  }

  for (const [name, global] of globals) {
    const cause = source.lostValues.get(name);
    if (!needed.has(name)) globals.delete(name);
    else if (cause) {
      scope.lose(`the initializer of '${name}' is unreadable (${cause})`, 'it is left external');
      Object.assign(global, { defined: false, linkage: 'external' });
    }
  }
  const absent: string[] = [];
  for (const [name, entry] of functions) {
    const isExpected = entry.inSource && (entry.linkage === 'external' || needed.has(name));
    if (isExpected && !entry.hasBody && !entry.unsupported) absent.push(name);
    if (!needed.has(name)) functions.delete(name);
  }
  if (absent.length > 0)
    scope.lose(`${source.file} defines functions that the dump lacks (${absent.join(', ')})`, 'they stay undefined');
}

function targetsOf(attributes: Attributes): string[] {
  return attributes.flatMap((attribute) => /^(?:alias|ifunc|weakref) ?\("(.*)"\)$/.exec(attribute)?.[1] ?? []);
}
