/** Accesses with alias tags, whose places may overlap. A store may legally give them another tag. */
import { intConstant, type Reference } from '../../../ir/operands.ts';
import { load, store } from '../../../ir/statements.ts';
import type { AliasTag } from '../../../ir/tags.ts';
import { UINT32 } from '../../../ir/types.ts';
import type { Writer } from '../writer.ts';

const TAGS: readonly (AliasTag | undefined)[] = [
  undefined,
  { type: 'int', member: undefined },
  { type: 'enum', member: undefined },
  { type: 'int', member: { record: 'pair', bitOffset: 0 } },
  { type: 'int', member: { record: 'pair', bitOffset: 32 } },
];

export function tags(w: Writer): void {
  const { random } = w;
  const places: [Reference, AliasTag | undefined][] = [0, 1].map(() => [w.at(w.bytes(), 0, UINT32), random.pick(TAGS)]);
  const access = (): void => {
    const [place, tag] = random.pick(places);
    let value = w.value(UINT32);
    const reads = random.chance(0.6);
    if (reads) {
      value = w.newName(UINT32);
      w.emit(load(value, place, undefined, false, tag));
      w.observe(value);
    }
    if (!reads || random.chance(0.4)) w.emit(store(place, value, undefined, false, false, tag));
  };
  const accesses = (): void => {
    for (let count = random.integer(2, 4); count > 0; count--) {
      if (random.chance(0.2)) w.ifElse(w.condition(), access);
      else access();
    }
  };
  // What an earlier shape has left there may have any tag.
  for (const [place] of places) w.store(place);
  if (random.chance(0.5))
    w.loop(
      {
        start: intConstant(UINT32, 0),
        bound: w.below(4, UINT32),
        step: 1,
        comparison: 'lt',
        testLast: random.chance(0.5),
      },
      accesses,
    );
  else accesses();
  access();
}
