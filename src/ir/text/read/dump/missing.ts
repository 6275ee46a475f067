/** Lists what a dump uses and nothing declares. It works on the text, since the reader stops at the first such name. */
import { findBuiltin } from '../../../builtins.ts';
import { isKeyword } from '../../keywords.ts';
import type { FileScope } from '../scope.ts';
import { identifiersIn } from '../source/extents.ts';
import { findSections } from './sections.ts';

/** GCC's own words. */
const VOCABULARY =
  /^(?:if|else|goto|return|switch|case|default|complex|vector|atomic|ord|unord|bits|clique|base|lb|sz|Inf|Nan|MEM|PHI|GIMPLE_NOP|BIT_FIELD_REF|[A-Z_]+_EXPR|CSWTCH\..*|__asm__|__func__|__(?:PRETTY_)?FUNCTION__|_BitInt)$/;
const NOT_NAMES =
  /"(?:[^"\\]|\\.)*"|\/\/.*|^\s*;;.*|<(?:bb |[LT]|D\.|unnamed|unknown|retval|<<|(?:un)?signed-)[^>]*>|\[(?:[^\]]*:[^\]]*|INV|ex|always|never|[a-z]+ [a-z ]+)\]|\{(?:v|nt|ref-all|CLOBBER[^}]*)\}|\((?:ab|OVF|\*\w+)\)| (?:r<<|r>>|[wh]\*|u[<>=]=?) |^\s*[\w$.]+:$/g;
/** A name with what stands before and after it. */
const MENTION = /(struct |union |->|\.)?(?<![\w$])([A-Za-z_$][\w$]*(?:\.(?:\d\w*|part|isra|constprop))*)(?=( \(|->)?)/g;
const DECLARATOR = /([\w$.]+)(?:\[[^\]]*\])*(?:;| = .*;|,|\)$| $)/g;

export function describeMissing(scope: FileScope): string | undefined {
  const lines = scope.lexer.text.split('\n');
  const missing = { types: new Set<string>(), records: new Set<string>(), variables: new Set<string>() };
  const statics = new Set<string>();
  for (const { header, last } of findSections(lines)) {
    const code = lines.slice(header, last).map((line) => line.replaceAll('(D)', '').replace(NOT_NAMES, ' '));
    const start = lines.slice(header, last).findIndex((line) => line.includes('<bb '));
    if (start > 0) new FunctionScan(scope, missing, statics).scan(code.slice(0, start), code.slice(start));
  }
  for (const name of [...statics, ...missing.types]) missing.variables.delete(name);
  const lists = Object.entries(missing).filter(([, names]) => names.size > 0);
  if (lists.length === 0) return undefined;
  return (
    'the dump needs these declarations, which --source=FILE.c takes from its source:' +
    lists.map(([kind, names]) => `\n  ${kind}: ${[...names].sort().join(', ')}`).join('')
  );
}

class FunctionScan {
  /** Each with the record that it holds or points at. */
  private readonly locals = new Map<string, string | undefined>();

  constructor(
    private readonly scope: FileScope,
    private readonly missing: Record<'types' | 'records' | 'variables', Set<string>>,
    private readonly statics: Set<string>,
  ) {}

  scan([header, ...declarations]: readonly string[], statements: readonly string[]): void {
    const [, result = '', parameters = ''] = /^(.*?)[\w$.]+ \((?!\*)(.*)$/.exec(header) ?? [];
    this.noteTypes(result);
    for (const declaration of [...parameters.split(/(?<=,)/), ...declarations]) this.declare(declaration);
    for (const statement of statements) {
      for (const [, type] of statement.matchAll(/(?:MEM(?: <.*>)? ?\[| = )\(([^()]*)\)/g)) this.noteTypes(type);
      for (const [, record] of statement.matchAll(/\(((?:struct|union) [\w$]+) \*\)[^\]]*\]\./g)) this.need(record);
      for (const [, before, name, after] of statement.matchAll(MENTION)) if (!before) this.noteMention(name, after);
    }
  }

  private declare(declaration: string): void {
    const declarator = [...declaration.matchAll(DECLARATOR)].at(0);
    const type = declaration.slice(0, declarator?.index);
    const record = /(?:struct|union) [\w$]+/.exec(type)?.[0];
    this.noteTypes(type);
    if (!declarator) return;
    this.locals.set(declarator[1], record);
    if (/^\s*static /.test(type)) this.statics.add(declarator[1]);
    if (!type.includes('*')) this.need(record);
  }

  private noteTypes(text: string): void {
    for (const name of identifiersIn(text.replace(/(?:struct|union) [\w$]+/g, '')))
      if (!this.isKnown(name)) this.missing.types.add(name);
  }

  private noteMention(name: string, after: string | undefined): void {
    const local = this.locals.has(name) ? name : name.replace(/_\d+$/, '');
    if (after === '->') this.need(this.locals.get(local));
    if (after === ' (' || this.locals.has(local) || local === '' || local.includes('.') || this.isKnown(name)) return;
    if (!this.scope.has(name) && !findBuiltin(name) && !this.scope.lookUpStandard(name))
      this.missing.variables.add(name);
  }

  private need(record: string | undefined): void {
    if (!record) return;
    const [, tag] = record.split(' ');
    const types = [this.scope.records.get(tag), this.scope.typeNamed(tag)?.type];
    if (!types.some((type) => type?.kind === 'record' && type.complete)) this.missing.records.add(record);
  }

  private isKnown(name: string): boolean {
    return isKeyword(name) || VOCABULARY.test(name) || Boolean(this.scope.typeNamed(name));
  }
}
