/** JSON that remembers where each value stands, so that errors about the values can point at them. */
import { parse, type ValueNode } from '@humanwhocodes/momoa';
import { errorAtOffset, type InputError } from '../ir/errors.ts';
import { LIMITS } from '../ir/limits.ts';
import type { SourceFile } from './pipeline/forms.ts';

/** The keys and indices that lead to a value. */
export type JsonPath = readonly (string | number)[];

export class JsonDocument {
  readonly value: unknown;
  private readonly root: ValueNode;

  /** Comments and trailing commas are allowed. A repeated key is an error. */
  constructor(readonly file: SourceFile) {
    try {
      this.root = parse(file.text, { mode: 'jsonc', allowTrailingCommas: true }).body;
    } catch (error) {
      if (error instanceof RangeError) throw this.tooDeep(0);
      const { message, offset = 0 } = error as Error & { offset?: number };
      throw this.errorAtOffset(offset, `not valid JSON: ${message.replace(/\.? \(\d+:\d+\)$/, '').replace(/^U/, 'u')}`);
    }
    this.value = this.evaluate(this.root, 0);
  }

  /** Points at the value or its key, or at the object that lacks it. */
  errorAt(path: JsonPath, reason: string, part: 'key' | 'value' = 'value'): InputError {
    let node = this.root;
    let { offset } = node.loc.start;
    for (const step of path) {
      const member = node.type === 'Object' ? node.members.find(({ name }) => keyOf(name) === step) : undefined;
      const child = node.type === 'Array' ? node.elements[Number(step)] : member;
      if (!child) break;
      node = child.value;
      offset = (part === 'key' ? child : node).loc.start.offset;
    }
    return this.errorAtOffset(offset, reason);
  }

  private evaluate(node: ValueNode, depth: number): unknown {
    if (depth > LIMITS.nesting) throw this.tooDeep(node.loc.start.offset);
    if (node.type === 'Array') return node.elements.map(({ value }) => this.evaluate(value, depth + 1));
    if (node.type !== 'Object') return 'value' in node ? node.value : null;
    const members = new Map<string, unknown>();
    for (const { name, value } of node.members) {
      if (members.has(keyOf(name))) throw this.errorAtOffset(name.loc.start.offset, `'${keyOf(name)}' is given twice`);
      members.set(keyOf(name), this.evaluate(value, depth + 1));
    }
    return Object.fromEntries(members);
  }

  private tooDeep(offset: number): InputError {
    return this.errorAtOffset(offset, `values nest deeper than the limit of ${LIMITS.nesting}`);
  }

  private errorAtOffset(offset: number, reason: string): InputError {
    const { name, text } = this.file;
    return errorAtOffset(reason, name, text, Math.max(0, Math.min(offset, text.length)));
  }
}

function keyOf(name: { readonly value: string } | { readonly name: string }): string {
  return 'value' in name ? name.value : name.name;
}
