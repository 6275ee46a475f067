/**
 * With `-uid`, GCC appends a number to every name but an SSA name's: `bufD.2473`. The number is dropped, except where it
 * tells two variables or clones of one name apart: `buf.2473`.
 */
import { cached } from '../../../maps.ts';
import type { Section } from './sections.ts';

/** A string only keeps the rest from matching inside it. The first group marks a member. */
const NUMBERED_NAME =
  /"(?:[^"\\]|\\.)*"|(\.|->)?([A-Za-z_$\u00a1-\uffff][\w$\u00a1-\uffff]*?(?:\.(?:\d+|part|isra|constprop|cold|_\w+?))*?)D\.(\d+)(?!\w)/g;
const DECLARED_UID = /D\.(\d+)(?:\[[^\]]*\])*(?:;| = | \[value-expr|,|\)$)/g;

type Uids = Map<string, Set<string>>;

interface Names {
  /** What the statements mention. */
  readonly mentioned: Uids;
  /** That, and what the function declares. */
  readonly all: Uids;
  readonly automatic: Set<string>;
  readonly statics: Set<string>;
}

export function dropUids(lines: string[], all: readonly Section[]): void {
  const sections = all.filter(({ header }) => /\wD\.\d+[ ,)]/.test(lines[header]));
  const names = sections.map((section) => namesIn(lines, section));
  const statics = new Set(names.flatMap(({ statics }) => [...statics]));
  const shared: Uids = new Map();
  for (const { all, automatic } of names)
    for (const [name, uids] of all) for (const uid of uids) if (!automatic.has(uid)) note(shared, name, uid);
  const clones = new Map<string, string>();
  for (const { banner } of sections) if (banner?.name.includes('.')) clones.set(banner.uid, banner.symbol);

  sections.forEach(({ first, last }, index) => {
    const { mentioned, all, automatic } = names[index];
    const keepsUid = (name: string, uid: string): boolean => {
      if (statics.has(uid)) return shared.get(name)?.size !== 1 || all.get(name)?.size !== 1;
      return automatic.has(uid) && Boolean(mentioned.get(name)?.has(uid)) && all.get(name)?.size !== 1;
    };
    for (let at = first; at < last; at++) {
      lines[at] = lines[at].replace(NUMBERED_NAME, (whole, member = '', name, uid) => {
        if (!name) return whole;
        return member + (clones.get(uid) ?? (!member && keepsUid(name, uid) ? `${name}.${uid}` : name));
      });
    }
  });
}

function namesIn(lines: readonly string[], { header, last }: Section): Names {
  const names: Names = { mentioned: new Map(), all: new Map(), automatic: new Set(), statics: new Set() };
  let inStatements = false;
  let isStatic = false;
  for (let at = header; at < last; at++) {
    const line = lines[at];
    inStatements ||= line.includes('<bb ');
    // The members of an untagged record come between a declaration's start and its name.
    const isMember = !inStatements && /^ {4}/.test(line);
    if (isMember) continue;
    if (!/^\s*[{}]/.test(line)) isStatic = /^\s*static /.test(line);
    const declared = inStatements ? [] : [...line.replace(/ = .*/, ';').matchAll(DECLARED_UID)].map(([, uid]) => uid);
    if (!/^\s*extern /.test(line)) for (const uid of declared) (isStatic ? names.statics : names.automatic).add(uid);
    for (const [, member, name, uid] of line.matchAll(NUMBERED_NAME)) {
      if (!name || member || !(inStatements || declared.includes(uid))) continue;
      note(names.all, name, uid);
      if (inStatements) note(names.mentioned, name, uid);
    }
  }
  return names;
}

function note(uids: Uids, name: string, uid: string): void {
  cached(uids, name, () => new Set<string>()).add(uid);
}
