import { vaListRecord } from '../abi.ts';
import { layOutRecord, looksLikeBitField, memberFor } from '../record-layout.ts';
import type { Field, RecordType, Type } from '../types.ts';
import type { ListingFormatter } from './listing-names.ts';

/** The definitions of the records that the formatter has met, each after those that it holds. */
export function printRecords(formatter: ListingFormatter): string[] {
  const definitions: string[] = [];
  const started = new Set<RecordType | undefined>([vaListRecord(formatter.abi)]);
  // Printing a record's fields can add records, which this loop then meets too.
  for (const outermost of formatter.tags.keys()) {
    const pending: { record: RecordType; isReady: boolean }[] = [{ record: outermost, isReady: false }];
    for (let step = pending.pop(); step; step = pending.pop()) {
      const { record, isReady } = step;
      if (isReady) definitions.push(printRecord(record, formatter));
      if (isReady || started.has(record) || !record.complete) continue;
      started.add(record);
      pending.push({ record, isReady: true });
      for (const { type } of record.fields.toReversed()) {
        const held = recordNeededBy(type);
        if (held) pending.push({ record: held, isReady: false });
      }
    }
  }
  return definitions;
}

/** The record that must be defined before a field of this type: one that it holds, or points at an array of. */
function recordNeededBy(outer: Type): RecordType | undefined {
  let type = outer;
  let needsSize = true;
  while (type.kind === 'array' || type.kind === 'pointer') {
    needsSize = type.kind === 'array';
    type = type.kind === 'array' ? type.element : type.pointee;
  }
  return needsSize && type.kind === 'record' ? type : undefined;
}

/** Leaves the layout to the ABI where that gives the right one, plainly or packed. */
function printRecord(record: RecordType, formatter: ListingFormatter): string {
  const members = record.fields.map(memberFor);
  const laidOut = (packed: boolean): boolean => {
    const { size, align, fields } = layOutRecord(record.keyword, members, formatter.abi, { packed });
    const placed = fields.every(({ bitOffset }, at) => bitOffset === record.fields[at].bitOffset);
    return placed && size === record.size && align === record.align && !fields.some(looksLikeBitField);
  };
  const attribute = laidOut(false) ? '' : laidOut(true) ? 'packed' : `layout(${record.size}, ${record.align})`;
  const printField = ({ name, type, bitField, qualifiers, bitOffset, align }: Field): string => {
    const width = bitField ? ` : ${bitField.width}` : '';
    const place = attribute.startsWith('layout') ? ` __attribute__((bit_offset(${bitOffset})))` : '';
    const own = align === undefined ? '' : ` __attribute__((${align < 16 ? 'packed, ' : ''}aligned(${align})))`;
    return `  ${formatter.declaration(bitField?.declaredType ?? type, qualifiers, name)}${width}${own}${place};\n`;
  };
  const head = formatter.type(record);
  return `${head} {\n${record.fields.map(printField).join('')}}${attribute && ` __attribute__((${attribute}))`};`;
}
