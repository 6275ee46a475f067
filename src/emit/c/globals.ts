/** Variables at file scope, with their initial values. */

import { alignmentOf } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { forEachInitialValue } from '../../ir/image.ts';
import type { Global, Initializer } from '../../ir/module.ts';
import type { Variable } from '../../ir/operands.ts';
import { type ArrayType, CONST, type Type, VOLATILE } from '../../ir/types.ts';
import { opaqueValue } from './opaque.ts';
import { attributeList, cast, quote } from './syntax.ts';
import type { Unit } from './unit.ts';
import { Values } from './values.ts';

const LINE_WIDTH = 110;

export function defineGlobals(globals: readonly Global[], unit: Unit): string[] {
  const early = mentionedEarly(globals);
  const values = new Values(unit);
  const ahead = globals.filter(({ variable }) => early.has(variable));
  return [
    ...ahead.map((global) => `${declaration(announced(global), false, unit)};`),
    ...globals.map((global) => {
      const { initializer, variable, defined } = global;
      const value = initializer ? ` = ${initialValue(initializer, variable.type, '', unit, values)}` : '';
      return `${declaration(global, defined, unit)}${value};`;
    }),
  ];
}

export function declareVariable(variable: Variable, name: string, { types, abi }: Unit): string {
  const { type, align, constant, volatile } = variable;
  const alignment = attributeList(align === alignmentOf(type, abi) ? [] : [`aligned(${align})`]);
  return alignment + types.declare(type, name, (constant ? CONST : 0) | (volatile ? VOLATILE : 0));
}

/** The variables whose address fills one that is defined before them. */
function mentionedEarly(globals: readonly Global[]): Set<Variable> {
  const declared = new Set<Variable>();
  const early = new Set<Variable>();
  for (const { variable, initializer } of globals) {
    declared.add(variable);
    if (!initializer) continue;
    forEachInitialValue(initializer, variable.type, (value) => {
      const base = value.kind === 'address' ? decompose(value.reference).base : undefined;
      if (base?.kind === 'variable' && !declared.has(base)) early.add(base);
    });
  }
  return early;
}

/** GCC gives a variable its place in a section at the first declaration with one of these attributes. */
function announced(global: Global): Global {
  if (global.linkage === 'internal') return global;
  return { ...global, attributes: global.attributes.filter((attribute) => !/^(section\(|used$)/.test(attribute)) };
}

function declaration(global: Global, defines: boolean, unit: Unit): string {
  const { variable, linkage, threadLocal, attributes } = global;
  const storage = (linkage === 'internal' ? 'static ' : defines ? '' : 'extern ') + (threadLocal ? '__thread ' : '');
  const declarator = declareVariable(variable, unit.nameOf(variable.name), unit);
  return unit.attributes(attributes) + storage + declarator + unit.label(variable.name);
}

function initialValue(initializer: Initializer, type: Type, indent: string, unit: Unit, values: Values): string {
  if (initializer.kind === 'string')
    return type.kind === 'opaque'
      ? opaqueValue(initializer.bytes, type, unit.abi, (part) => unit.types.declare(part))
      : quote(initializer.bytes);
  if (initializer.kind !== 'aggregate') {
    const value = values.valueAs(initializer, type);
    return (type.kind === 'int' && initializer.type.kind === 'pointer' ? cast(unit.types.declare(type), value) : value)
      .text;
  }
  const inner = `${indent}  `;
  const items = initializer.members.map(({ position, value }, at, members) => {
    if (type.kind === 'record') {
      const field = type.fields[position];
      return `.${unit.types.fieldName(type, field)} = ${initialValue(value, field.type, inner, unit, values)}`;
    }
    const follows = position === (at === 0 ? 0 : members[at - 1].position + 1);
    return (follows ? '' : `[${position}] = `) + initialValue(value, (type as ArrayType).element, inner, unit, values);
  });
  return braces(items, indent);
}

/** Fills lines up to the width. */
function braces(items: readonly string[], indent: string): string {
  const lines: string[] = [];
  for (const item of items) {
    const last = lines.at(-1);
    if (last !== undefined && indent.length + last.length + item.length < LINE_WIDTH)
      lines[lines.length - 1] += `, ${item}`;
    else lines.push(item);
  }
  if (lines.length === 0) return '{}';
  if (lines.length === 1 && !lines[0].includes('\n')) return `{ ${lines[0]} }`;
  return `{\n${lines.map((line) => `${indent}  ${line},\n`).join('')}${indent}}`;
}
