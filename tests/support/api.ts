import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The top-level declarations of a .d.ts file by name, without comments and private members. */
function declarationsIn(path) {
  const text = readFileSync(path, 'utf8').replace(/^ *\/\*\*[\s\S]*?\*\/\n|^ +private .*\n/gm, '');
  const declarations = new Map();
  for (const statement of text.split(/^(?=[a-z])/m)) {
    const name = /^(?:export )?(?:declare )?(?:abstract )?(?:function|class|const|interface|type) (\w+)/.exec(
      statement,
    )?.[1];
    if (name) declarations.set(name, (declarations.get(name) ?? '') + statement.replace(/^(export )?(declare )?/, ''));
  }
  return { text, declarations };
}

/** The file that a name mentioned in `path` is declared in. */
function homeOf(name, path) {
  const { text, declarations } = declarationsIn(path);
  if (declarations.has(name)) return path;
  const from = new RegExp(`\\{[^}]*\\b${name}\\b[^}]*\\} from ['"](\\.[^'"]+)\\.ts['"]`).exec(text)?.[1];
  return from && homeOf(name, join(path, '..', `${from}.d.ts`));
}

/** What each entry exports, then the declarations of those names and of every type that they mention. */
export function describeApi(folder, entries) {
  const reached = new Map();
  const reach = (name, from) => {
    const path = homeOf(name, from);
    if (!path || reached.has(`${name} ${path}`)) return;
    const declaration = declarationsIn(path).declarations.get(name);
    reached.set(`${name} ${path}`, declaration);
    for (const mentioned of new Set(declaration.match(/\b[A-Z]\w+/g))) reach(mentioned, path);
  };
  const lists = entries.map((entry) => {
    const path = join(folder, `${entry}.d.ts`);
    const exported = [...declarationsIn(path).text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)];
    const names = exported.flatMap(([, list]) => list.replaceAll('type ', '').match(/\w+/g)).sort();
    for (const name of names) reach(name, path);
    return `// ${entry} exports:\n${names.map((name) => `//   ${name}\n`).join('')}`;
  });
  return [...lists, ...[...reached.keys()].sort().map((key) => reached.get(key))].join('\n');
}
