/** Finds the conditions of passes and analyses, draws a share of them, and puts each drawn one behind a switch. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAst } from 'vitest/node';

export const ROOT = join(import.meta.dirname, '../..');

/** The passes, the analyses, and what they ask about the effects of a statement. */
const SOURCES = /^src\/(analysis\/.*|passes\/.*|ir\/effects)\.ts$/;

/** Files that only weigh costs, declare options or word remarks. */
const NOT_LEGALITY = [
  /\/(options|remarks|report|describe|cost|estimate)\.ts$/,
  /\/prefetch\/(existing|hardware|reuse|trips)\.ts$/,
  /\/modulo-schedule\/(bounds|swing-order)\.ts$/,
  /\/(source-text\/.*|prefetch\/by-hand|store-merge\/near-misses|forwprop\/rules\/(define|extra))\.ts$/,
  /\/schedule\/timing\.ts$/,
];

/** One condition, held at the value that takes it out of the code. */
export interface Mutant {
  /** The function, the condition and the value: what survives a move to another line or file. */
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly start: number;
  readonly end: number;
  readonly value: boolean;
}

/** An ESTree node, with the fields that are read here. */
interface Node extends Record<ChildField, Node> {
  readonly type: string;
  readonly start: number;
  readonly end: number;
  readonly name?: string;
  readonly operator?: string;
}
type ChildField = 'test' | 'consequent' | 'alternate' | 'left' | 'right' | 'id' | 'key' | 'value';

const isChain = (node: Node): boolean => node.type === 'LogicalExpression' && node.operator !== '??';
const isUndefined = (node: Node): boolean => node.name === 'undefined';
/** The last operand of a chain may be its result, and no condition. */
const isValue = (node: Node): boolean => /^(Literal|TemplateLiteral|ObjectExpression|ArrayExpression)$/.test(node.type);
const isNode = (value: unknown): value is Node => typeof value === 'object' && value !== null && 'type' in value;

/** The conditions that belong to a node itself, each with the value that drops it. */
function droppable(node: Node): [Node, boolean][] {
  if (isChain(node)) {
    const operands = [node.left, node.right].filter(
      (operand) => operand.operator !== node.operator && !isValue(operand),
    );
    return operands.map((operand) => [operand, node.operator === '&&']);
  }
  if (node.type === 'IfStatement' && !node.alternate && node.test.operator !== '||') return [[node.test, false]];
  if (node.type !== 'ConditionalExpression') return [];
  if (isUndefined(node.alternate) && node.test.operator !== '&&') return [[node.test, true]];
  return isUndefined(node.consequent) && node.test.operator !== '||' ? [[node.test, false]] : [];
}

/** The text of a message, the bounds of a loop and an assertion decide nothing about legality. */
function childrenOf(node: Node): Node[] {
  if (node.type === 'TemplateLiteral') return [];
  const bound = /^(For|While|DoWhile)Statement$/.test(node.type) ? node.test : undefined;
  return Object.values(node)
    .flat()
    .filter(isNode)
    .filter((child) => child !== bound)
    .filter((child) => child.type !== 'IfStatement' || child.consequent.type !== 'ThrowStatement');
}

function functionName(node: Node, outer: string | undefined): string | undefined {
  if (node.type === 'FunctionDeclaration') return node.id.name;
  if (node.type === 'MethodDefinition' || node.type === 'PropertyDefinition') return node.key.name;
  return outer ?? (node.type === 'VariableDeclarator' ? node.id.name : undefined);
}

function mutantsIn(file: string): Mutant[] {
  const source = readFileSync(join(ROOT, file), 'utf8');
  const mutants: Mutant[] = [];
  const repeats = new Map<string, number>();
  const visit = (node: Node, owner: string | undefined): void => {
    for (const [{ start, end }, value] of droppable(node)) {
      const text = source.slice(start, end).replace(/\s+/g, ' ');
      // `permit` answers for the user, who is bisecting.
      if (/\bpermit\(/.test(text)) continue;
      const name = `${owner}: ${text} is ${value}`;
      const repeat = (repeats.get(name) ?? 0) + 1;
      repeats.set(name, repeat);
      const line = source.slice(0, start).split('\n').length;
      mutants.push({ name: repeat > 1 ? `${name} (${repeat})` : name, file, line, start, end, value });
    }
    for (const child of childrenOf(node)) visit(child, functionName(child, owner));
  };
  visit(parseAst(source, { lang: 'ts' }) as unknown as Node, undefined);
  return mutants;
}

export function allMutants(): Mutant[] {
  return readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
    .map((file) => `src/${file}`)
    .filter((file) => SOURCES.test(file) && !NOT_LEGALITY.some((pattern) => pattern.test(file)))
    .sort()
    .flatMap(mutantsIn);
}

/** A mutant's place in the draw, from 0 to 100. It depends on nothing but the name. */
export function lotOf({ name }: Mutant): number {
  return (createHash('sha256').update(name).digest().readUInt32BE() / 2 ** 32) * 100;
}

/** Wraps each condition of `file` that is among `mutants` as `mutated(INDEX, CONDITION)`. */
export function instrument(source: string, file: string, mutants: readonly Mutant[]): string {
  const insertions = mutants.flatMap((mutant, index) => {
    if (mutant.file !== file) return [];
    const { start, end } = mutant;
    return [
      { at: start, length: end - start, text: `globalThis.mutated(${index}, ` },
      { at: end, length: 0, text: ')' },
    ];
  });
  // From the back, so that offsets stay true. Of two conditions that start together, the longer ends up outside.
  insertions.sort((a, b) => b.at - a.at || a.length - b.length);
  return insertions.reduce((result, { at, text }) => result.slice(0, at) + text + result.slice(at), source);
}
