import { builtinOf } from '../ir/builtins.ts';
import { hasAttribute, type Module } from '../ir/module.ts';

export interface CallOrder {
  /** Each function comes after those that it calls, apart from calls round a cycle. */
  readonly calleesFirst: readonly string[];
  /** The functions that call `setjmp` or its like. Control can come back into them along edges that the IR lacks. */
  readonly reentered: ReadonlySet<string>;
}

export function callOrder({ functions, declarations }: Module): CallOrder {
  const returnsTwice = new Set(
    [...declarations, ...functions].filter((fn) => hasAttribute(fn, 'returns_twice')).map(({ name }) => name),
  );
  const reentered = new Set<string>();
  const unvisited = new Map<string, string[]>();
  for (const { name, blocks } of functions) {
    const callees: string[] = [];
    for (const { statements } of blocks) {
      for (const statement of statements) {
        if (statement.kind !== 'call' || statement.callee.kind !== 'function') continue;
        callees.push(statement.callee.name);
        if (builtinOf(statement)?.flow === 'returns-twice' || returnsTwice.has(statement.callee.name))
          reentered.add(name);
      }
    }
    unvisited.set(name, callees.reverse());
  }

  const calleesFirst: string[] = [];
  const path = [{ name: '', callees: functions.map(({ name }) => name).reverse() }];
  while (path.length > 0) {
    const top = path[path.length - 1];
    const name = top.callees.pop();
    const callees = name === undefined ? undefined : unvisited.get(name);
    if (name === undefined && path.pop() && path.length > 0) calleesFirst.push(top.name);
    else if (name !== undefined && callees && unvisited.delete(name)) path.push({ name, callees });
  }
  return { calleesFirst, reentered };
}
