/** What a C source adds to its dump, and which part of it a dumped function can see. */
import { addTo } from '../../../maps.ts';
import { type FunctionDeclaration, type Global, hasAttribute } from '../../../module.ts';
import type { RecordType, Type } from '../../../types.ts';
import type { BlockMap } from '../block-map.ts';
import { isSameLayout } from '../layouts.ts';
import type { FileScope, Mutable } from '../scope.ts';
import type { QualifiedType } from '../syntax.ts';
import { Inlining, originOf } from './inlining.ts';

/** Something that a function declares inside its body. */
export interface Local<Value> {
  readonly owner: string;
  /** Absent where the declaration cannot be read. */
  readonly value: Value | undefined;
}

/** The locals of all functions, by name. */
export class LocalNames<Value> extends Map<string, Local<Value>[]> {
  add(name: string, owner: string, value: Value | undefined): void {
    addTo(this, name, { owner, value });
  }
}

export class Source {
  readonly typedefs = new LocalNames<QualifiedType>();
  readonly records = new LocalNames<RecordType>();
  readonly enums = new LocalNames<Type>();
  readonly statics = new LocalNames<Mutable<Global>>();
  /** The functions whose body here is only for inlining, and whose symbol another file defines. */
  readonly onlyInline = new Set<string>();
  /** For a global, why its initializer cannot be read. */
  readonly lostValues = new Map<string, string>();
  readonly inlining = new Inlining();
  private current = { name: '', isInlined: false, flattens: false };
  private reach: Set<string> | undefined;

  constructor(
    readonly file: string,
    readonly scope: FileScope,
  ) {}

  /**
   * Starts on a dumped function, and enters the local types that it can mean into the current block.
   * `isInlined` says that the dump comes from after the inliner.
   */
  enter(fn: FunctionDeclaration, isInlined: boolean): void {
    const { scope } = this;
    this.current = { name: fn.name, isInlined, flattens: hasAttribute(fn, 'flatten') };
    this.reach = undefined;
    this.show(this.typedefs, scope.typedefs, ({ type }) => type);
    this.show(this.records, scope.records, (type) => type);
    this.show(this.enums, scope.enums, (type) => type);
  }

  /** The locals of that name which the current function can hold. Before inlining, its own hide the others. */
  visible<Value>(locals: LocalNames<Value>, name: string): Local<Value>[] {
    const all = locals.get(name) ?? [];
    const own = this.current.isInlined ? [] : all.filter((local) => this.owns(local));
    return own.length > 0 ? own : all.filter(({ owner }) => this.reaches(owner));
  }

  owns({ owner }: Local<unknown>): boolean {
    return owner === originOf(this.current.name);
  }

  /** Whether the current function can mention a global. */
  mayMention(global: string): boolean {
    const { name, isInlined } = this.current;
    if (!this.inlining.code.has(originOf(name))) return true;
    if (this.scope.functions.has(global)) return true;
    if (!isInlined) return this.inlining.mentionsIn(originOf(name)).some((mention) => mention.name === global);
    return name.includes('.constprop') || this.reaches(global);
  }

  /**
   * Of the types that the current function declares one name with, those of the variables in memory. Gives nothing unless
   * they can share one place, as they can if no two are ever alive at once.
   */
  typesSharingPlace(name: string, declared: readonly Type[]): Type[] | undefined {
    const { inlining, current } = this;
    const origin = originOf(current.name);
    const own = inlining.code.get(origin)?.automatics.filter((each) => each.name === name) ?? [];
    const owners = current.isInlined || declared.length > own.length ? this.within() : new Set([origin]);
    const namesakes = inlining.disjointNamesakes(name, owners, (type) => declared.some((other) => mayBe(other, type)));
    if (!namesakes || current.flattens) return undefined;
    return declared.filter((type) => namesakes.some((namesake) => !namesake.type || mayBe(type, namesake.type)));
  }

  private within(): Set<string> {
    this.reach ??= this.inlining.within(this.current.name, this.current.flattens);
    return this.reach;
  }

  private reaches(name: string): boolean {
    return this.within().has(name);
  }

  private show<Value>(locals: LocalNames<Value>, names: BlockMap<Value>, typeOf: (value: Value) => Type): void {
    for (const name of locals.keys()) {
      const meant = this.visible(locals, name);
      const outer = names.get(name);
      if (meant.length === 0 || (outer && !this.current.isInlined && !this.owns(meant[0]))) continue;
      const values = meant.map(({ value }) => value).concat(outer ?? []);
      const [first] = values;
      if (first && values.every((value) => value && isSameLayout(typeOf(value), typeOf(first)))) names.set(name, first);
      else {
        names.delete(name);
        if (values.length > 1) this.scope.obstacles.set(name, `${this.file} has several types named '${name}'`);
      }
    }
  }
}

/** The source leaves an array's length to its initializer, and a dump does not always say what a pointer points at. */
function mayBe(dumped: Type, written: Type): boolean {
  if (dumped.kind === 'array' && written.kind === 'array')
    return (written.length ?? dumped.length) === dumped.length && mayBe(dumped.element, written.element);
  return dumped.kind === written.kind && dumped.size === written.size;
}
