/** `--explain`: the remarks that a person can act on, in the order of the source. */
import { formatLocation, type Location } from '../../ir/errors.ts';
import { addTo } from '../../ir/maps.ts';
import { isRuleCounter } from '../../passes/forwprop/rules/extra.ts';
import { counted, type Remark } from '../../passes/remarks.ts';
import { joinLines } from './tables.ts';

/** The built-in passes whose decisions the author of a program can see, and often change. The others clean up. */
const HEADLINES = ['store-merge', 'load-merge', 'prefetch', 'plusminus-mult', 'switch-convert', 'modulo-schedule'];

export function isHeadline({ pass, kind, counter }: Remark, builtIn: ReadonlySet<string>): boolean {
  // Most switches can take each of their labels, and nothing is to be done about that.
  if (builtIn.has(pass) && pass === 'switch-range') return kind === 'applied';
  if (!builtIn.has(pass) || HEADLINES.includes(pass)) return true;
  return pass === 'forwprop' && counter !== undefined && (HEADLINES.includes(counter) || isRuleCounter(counter));
}

/** `starts` says where each function lies. What `isShown` leaves out is summed up. */
export function formatExplanation(
  remarks: readonly Remark[],
  starts: ReadonlyMap<string, Location | undefined>,
  isShown: (remark: Remark) => boolean,
): string {
  const byFunction = new Map<string, Remark[]>();
  for (const remark of remarks) addTo(byFunction, remark.function, remark);
  const sections = [...byFunction]
    .sort(([a], [b]) => inSourceOrder(starts.get(a), starts.get(b)))
    .map(([name, all]) => {
      const lines = [
        ...explained(all.filter(isShown)),
        ...summedUp(starts.has(name) ? all.filter((remark) => !isShown(remark)) : []),
      ];
      return lines.length > 0 ? `In ${name}:\n${joinLines(lines, '  ')}` : '';
    });
  return sections.join('');
}

function inSourceOrder(a: Location | undefined, b: Location | undefined): number {
  if (!a || !b) return Number(!a) - Number(!b);
  return a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1;
}

/** Copies of one remark, as inlining makes them, come once. A miss is dropped if its pass succeeded there later. */
function explained(remarks: readonly Remark[]): string[] {
  const placeOf = ({ location }: Remark): string => (location ? `${formatLocation(location)}: ` : '');
  const siteOf = (remark: Remark): string => `${remark.pass} ${placeOf(remark)} ${remark.block} ${remark.position}`;
  const lastApplied = new Map(
    remarks.flatMap((remark, at) => (remark.kind === 'applied' ? [[siteOf(remark), at]] : [])),
  );
  const copies = new Map<string, Remark[]>();
  for (const [at, remark] of remarks.entries()) {
    const isOvertaken =
      remark.kind === 'missed' && remark.block !== undefined && at < (lastApplied.get(siteOf(remark)) ?? -1);
    if (!isOvertaken) addTo(copies, `${placeOf(remark)}${remark.kind}: ${remark.message}`, remark);
  }
  return [...copies]
    .sort(([, [a]], [, [b]]) => inSourceOrder(a.location, b.location))
    .map(([text, [{ pass, kind }, ...others]]) => {
      const times = kind === 'applied' && others.length > 0 ? `, ${others.length + 1} times` : '';
      return `${text} [${pass}${times}]`;
    });
}

function summedUp(remarks: readonly Remark[]): string[] {
  const applied = remarks.filter(({ kind }) => kind === 'applied');
  const byPass = new Map<string, Remark[]>();
  for (const remark of applied) addTo(byPass, remark.pass, remark);
  const counts = [...byPass]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([pass, { length }]) => `${length} ${pass}`);
  return applied.length > 0 ? [`${counted(applied.length, 'clean-up')}: ${counts.join(', ')}`] : [];
}
