/** What a C source adds to its dump, and which part of it a dumped function can see. */
import type { Global } from '../../../module.ts';
import type { RecordType, Type } from '../../../types.ts';
import type { BlockMap } from '../block-map.ts';
import type { FileScope, Mutable } from '../scope.ts';
import type { QualifiedType } from '../syntax.ts';

/** Something that a function declares inside its body. */
export interface Local<Value> {
  readonly owner: string;
  /** Absent where the declaration cannot be read. */
  readonly value: Value | undefined;
}

/** The locals of all functions, by name. */
export class LocalNames<Value> extends Map<string, Local<Value>[]> {
  add(name: string, owner: string, value: Value | undefined): void {
    if (!this.get(name)?.push({ owner, value })) this.set(name, [{ owner, value }]);
  }
}

/** Stands for every function: any of them may come to inline one whose address is taken. */
export const ANYWHERE = '';

export class Source {
  readonly typedefs = new LocalNames<QualifiedType>();
  readonly records = new LocalNames<RecordType>();
  readonly enums = new LocalNames<Type>();
  readonly statics = new LocalNames<Mutable<Global>>();
  /** The functions with a body, and whether the compiler must emit it even if nothing calls it. */
  readonly definitions = new Map<string, boolean>();
  /** For a global, the names that its initializer mentions. */
  readonly needs = new Map<string, readonly string[]>();
  /** For a global, why its initializer cannot be read. */
  readonly lostValues = new Map<string, string>();
  /** For a global or a function, the functions that mention it. */
  private readonly users = new Map<string, Set<string>>();
  private readonly reachers = new Map<string, Set<string>>();
  private current = '';
  private isInlined = false;

  constructor(
    readonly file: string,
    readonly scope: FileScope,
  ) {}

  noteUse(name: string, user: string): void {
    if (!this.users.get(name)?.add(user)) this.users.set(name, new Set([user]));
  }

  /**
   * Starts on a dumped function, and enters the local types that it can mean into the current block.
   * `isInlined` says that the dump comes from after the inliner.
   */
  enter(fn: string, isInlined: boolean): void {
    const { scope } = this;
    this.current = originOf(fn);
    this.isInlined = isInlined;
    this.show(this.typedefs, scope.typedefs, ({ type }) => type);
    this.show(this.records, scope.records, (type) => type);
    this.show(this.enums, scope.enums, (type) => type);
  }

  /** The locals of that name which the current function can hold. Before inlining, its own hide the others. */
  visible<Value>(locals: LocalNames<Value>, name: string): Local<Value>[] {
    const all = locals.get(name) ?? [];
    const own = this.isInlined ? [] : all.filter((local) => this.owns(local));
    return own.length > 0 ? own : all.filter(({ owner }) => this.reaches(owner));
  }

  owns({ owner }: Local<unknown>): boolean {
    return owner === this.current;
  }

  /** Whether the current function can mention a global. */
  mayMention(name: string): boolean {
    return this.isInlined ? this.reaches(name) : Boolean(this.users.get(name)?.has(this.current));
  }

  /** Whether the current function mentions a name, or a function that does, and so on. */
  private reaches(name: string): boolean {
    let reachers = this.reachers.get(name);
    if (!reachers) {
      reachers = new Set([name]);
      for (const reached of reachers) for (const user of this.users.get(reached) ?? []) reachers.add(user);
      this.reachers.set(name, reachers);
    }
    return reachers.has(this.current) || reachers.has(ANYWHERE);
  }

  private show<Value>(locals: LocalNames<Value>, names: BlockMap<Value>, typeOf: (value: Value) => Type): void {
    for (const name of locals.keys()) {
      const meant = this.visible(locals, name);
      const outer = names.get(name);
      if (meant.length === 0 || (outer && !this.isInlined && !this.owns(meant[0]))) continue;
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

/** The function that GCC made a clone from. */
export function originOf(name: string): string {
  return name.replace(/\..*/, '');
}

/** Whether code means the same with either type. `assumed` holds the records whose comparison is under way. */
export function isSameLayout(a: Type, b: Type, assumed = new Map<Type, Type>()): boolean {
  if (a === b || assumed.get(a) === b) return true;
  if (a.kind === 'pointer' && b.kind === 'pointer') return isSameLayout(a.pointee, b.pointee, assumed);
  if (a.kind === 'array' && b.kind === 'array')
    return a.length === b.length && isSameLayout(a.element, b.element, assumed);
  if (a.kind !== 'record' || b.kind !== 'record') return a.kind === 'function' && b.kind === 'function';
  assumed.set(a, b);
  return (
    a.size === b.size &&
    a.fields.length === b.fields.length &&
    a.fields.every(({ name, bitOffset, type }, at) => {
      const other = b.fields[at];
      return name === other.name && bitOffset === other.bitOffset && isSameLayout(type, other.type, assumed);
    })
  );
}
