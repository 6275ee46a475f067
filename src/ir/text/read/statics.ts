import type { Global } from '../../module.ts';
import type { Variable } from '../../operands.ts';
import { Constants } from './constants.ts';
import { Initializers } from './initializers.ts';
import type { FileScope, Mutable } from './scope.ts';
import type { BodySyntax, Declaration } from './syntax.ts';
import { requireSized } from './tagged-types.ts';

/** Makes each static variable of a function a global under a name of its own. */
export class StaticVariables {
  /** Those of the functions so far, by the names that they were declared with. */
  private readonly earlier = new Map<string, Variable[]>();
  /** Those that a function has used without declaring them, as one does where their own was inlined. */
  private readonly borrowed = new Set<string>();
  private count = 0;

  constructor(private readonly scope: FileScope) {}

  /** Hoists the function's own, and returns all that it can name. */
  visibleIn(body: BodySyntax): ReadonlyMap<string, Variable> {
    const { scope } = this;
    const visible = new Map<string, Variable>();
    const initializers = new Initializers(scope, new Constants(scope, visible));
    const hoisted = body.declarations
      .filter(({ storage }) => storage === 'static' || storage === 'extern')
      .flatMap((declaration) => {
        if (declaration.storage === 'extern') return this.declareExtern(declaration);
        const value = body.initializers.get(declaration);
        const type = value ? initializers.completeType(declaration.type, value) : declaration.type;
        return [{ global: this.hoist({ ...declaration, type }, visible, body), value }];
      });
    for (const { global, value } of hoisted)
      global.initializer = value && initializers.evaluate(global.variable.type, value);

    if (this.earlier.size === 0) return visible;
    const declared = new Set(body.declarations.map(({ name }) => name));
    for (const { text, computed } of body.words) {
      const [only, other] = this.earlier.get(text) ?? [];
      if (!only || other || computed || declared.has(text) || scope.has(text)) continue;
      visible.set(text, only);
      this.borrowed.add(text);
    }
    return visible;
  }

  private hoist(declaration: Declaration, visible: Map<string, Variable>, body: BodySyntax): Mutable<Global> {
    const { scope } = this;
    const { name, type, at } = declaration;
    requireSized(type, scope, at);
    let unique = name;
    do unique = `${name}.${this.count++}`;
    while (scope.has(unique));
    const global = scope.declareGlobal(declaration, unique);
    const namesakes = this.earlier.get(name) ?? [];
    // Inlining can copy the declaration, so that two of one name may or may not be one variable.
    const mayBeShared = namesakes.length > 0 && !global.variable.constant && body.blocks[0].count;
    if (visible.has(name) || this.borrowed.has(name) || mayBeShared)
      scope.lexer.fail(
        `the dump has several static variables named '${name}'; rename them, dump with -fno-inline, or import the C file`,
        at,
      );
    namesakes.push(global.variable);
    this.earlier.set(name, namesakes);
    visible.set(name, global.variable);
    return global;
  }

  private declareExtern(declaration: Declaration): [] {
    const { scope } = this;
    if (scope.has(declaration.name)) return [];
    if (declaration.type.kind === 'function') scope.declareFunction(declaration);
    else scope.declareGlobal(declaration);
    return [];
  }
}
