/** Chooses the accesses that C's own rules about types may apply to: those that the module's tags set apart anyway. */

import { pointerTo } from '../../ir/abi.ts';
import { bitSizeOf, decompose, isBitAccess } from '../../ir/access.ts';
import type { Module } from '../../ir/module.ts';
import type { Load, Store } from '../../ir/statements.ts';
import { namesType } from '../../ir/tags.ts';
import { isScalar, type Type, unsignedType, VOID } from '../../ir/types.ts';

export class TypedAccesses {
  /** The one C type for each of the tags' types, but for its sign. */
  private readonly types = new Map<string, Type>();

  constructor(private readonly module: Module) {
    for (const { blocks } of module.functions)
      for (const { statements } of blocks)
        for (const statement of statements)
          if (statement.kind === 'load' || statement.kind === 'store') this.typeFor(statement);
  }

  /** Once one access is typed, one that is not must be kept from looking so. */
  get exist(): boolean {
    return this.types.size > 0;
  }

  /** The C type of an access, if it may be a plain one. All pointers are `void *`. */
  typeFor(access: Load | Store): Type | undefined {
    const { tag } = access;
    const reference = access.kind === 'load' ? access.source : access.target;
    if (!tag || !namesType(tag) || !isScalar(reference.type)) return undefined;
    if (isBitAccess(decompose(reference)) || bitSizeOf(reference) !== reference.type.bits) return undefined;
    if (reference.type.bits !== reference.type.size * 8) return undefined;
    const type = reference.type.kind === 'pointer' ? pointerTo(VOID, this.module.abi) : reference.type;
    const family = type.kind === 'int' ? unsignedType(type) : type;
    if (!this.types.has(tag.type)) this.types.set(tag.type, family);
    return this.types.get(tag.type) === family ? type : undefined;
  }
}
