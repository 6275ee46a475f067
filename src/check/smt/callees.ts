/** Which calls a proof looks into. Any other call is an event, for which the callee's own verdict stands. */
import { mayBeReplaced } from '../../analysis/symbols.ts';
import { hasAttribute } from '../../ir/module.ts';
import { commonFunctions, isReshaped, type Version } from '../versions.ts';

const MAX_VISITS = 2000;

export interface Callees {
  /** The functions whose calls are followed. */
  readonly followed: ReadonlySet<string>;
  /** Those of them that are new or called in a new way. They have no verdict of their own, so they must be followed. */
  readonly reshaped: ReadonlySet<string>;
}

/** Also follows the functions that the original calls more often than the new version does, as after inlining. */
export function calleesToFollow(before: Version, after: Version): Callees {
  const changes = commonFunctions(before.module, after.module).filter((change) => change.before.fn !== change.after.fn);
  const reshaped = new Set(changes.filter(isReshaped).map((change) => change.before.fn.name));
  const old = new Set(before.module.functions.map(({ name }) => name));
  for (const { name } of after.module.functions) if (!old.has(name)) reshaped.add(name);
  const followed = new Set(reshaped);
  for (let size = -1; size < followed.size; ) {
    size = followed.size;
    const kept = countCalls(after, followed);
    for (const [name, count] of countCalls(before, followed)) if (count > (kept.get(name) ?? 0)) followed.add(name);
  }
  return { followed, reshaped };
}

/** Counts the calls of functions whose bodies may be looked into, in a function and in those that are followed from it. */
function countCalls({ fn, module }: Version, followed: ReadonlySet<string>): Map<string, number> {
  const known = module.functions.filter((body) => !hasAttribute(body, 'noipa') && !mayBeReplaced(body));
  const bodies = new Map(known.map((body) => [body.name, body]));
  const counts = new Map<string, number>();
  const visits = [fn];
  for (const { blocks } of visits) {
    for (const statement of blocks.flatMap(({ statements }) => statements)) {
      const body =
        statement.kind === 'call' && statement.callee.kind === 'function' && bodies.get(statement.callee.name);
      if (!body) continue;
      counts.set(body.name, (counts.get(body.name) ?? 0) + 1);
      if (followed.has(body.name) && visits.length < MAX_VISITS) visits.push(body);
    }
  }
  return counts;
}
