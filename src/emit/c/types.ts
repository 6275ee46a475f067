/** Spells types, and gathers the record definitions and typedefs that the spellings need. */
import { type Abi, alignmentOf, charType, pointerTo, vaListRecord } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import {
  BOOL,
  CONST,
  type Field,
  type FunctionType,
  type IntType,
  type Qualifiers,
  type RecordType,
  type Type,
  VOLATILE,
} from '../../ir/types.ts';
import type { Helpers } from './helpers.ts';
import { PLAIN_PREFIX, Scope, TYPEDEF_PREFIX } from './names.ts';
import { opaqueName } from './opaque.ts';
import { type DeclaredMember, declareRecord } from './record-members.ts';
import { attributeList } from './syntax.ts';

function qualifierText(qualifiers: Qualifiers): string {
  return (qualifiers & CONST ? 'const ' : '') + (qualifiers & VOLATILE ? 'volatile ' : '');
}

function joinDeclarator(base: string, declarator: string): string {
  return declarator === '' ? base : `${base} ${declarator}`;
}

export class Types {
  private readonly tagScope = new Scope();
  private readonly tags = new Map<RecordType, string>();
  private readonly defined = new Set<RecordType>();
  private readonly fieldNames = new Map<Field, string>();
  private readonly typedefScope = new Scope();
  private readonly typedefs = new Map<string, string>();
  private readonly definitions: string[] = [];

  constructor(
    private readonly abi: Abi,
    private readonly helpers: Helpers,
  ) {}

  /** Everything that the spellings so far rely on. */
  declarations(): string[] {
    const tags = [...this.tags.values()].map((tag) => `${tag};`);
    return [tags.join('\n'), this.definitions.join('\n')];
  }

  /** `int (*name)[3]`. An integer of an odd width is held in the next size up. */
  declare(type: Type, declarator = '', qualifiers: Qualifiers = 0, whole = true): string {
    switch (type.kind) {
      case 'pointer': {
        const { pointee, pointeeQualifiers } = type;
        const inner = `*${qualifierText(qualifiers)}${declarator}`.trimEnd();
        const wrapped = pointee.kind === 'array' || pointee.kind === 'function' ? `(${inner})` : inner;
        return this.declareInner(pointee, wrapped, pointeeQualifiers, false);
      }
      case 'array': {
        // C lets only the outermost length be left out. An inner one is unknown where the source's was variable.
        const length = type.length ?? (declarator.endsWith(']') ? 0 : '');
        return this.declareInner(type.element, `${declarator}[${length}]`, qualifiers, true);
      }
      case 'function': {
        const parameters = type.parameters.map((parameter) => this.declare(parameter, '', 0, false));
        return this.declare(type.result, declarator + this.parameterList(type, parameters), 0, whole);
      }
      default:
        return qualifierText(qualifiers) + joinDeclarator(this.baseName(type, whole), declarator);
    }
  }

  /** Strings and the library want plain `char`. Its sign depends on the compiler's flags, so a load of one is cast. */
  private declareInner(type: Type, declarator: string, qualifiers: Qualifiers, whole: boolean): string {
    if (type !== charType(this.abi)) return this.declare(type, declarator, qualifiers, whole);
    return qualifierText(qualifiers) + joinDeclarator('char', declarator);
  }

  parameterList({ variadic }: FunctionType, parameters: readonly string[]): string {
    if (parameters.length === 0) return variadic ? `(${this.helpers.use('UNSTATED')})` : '(void)';
    return `(${parameters.join(', ')}${variadic ? ', ...' : ''})`;
  }

  /** Declares a register. Where it can, it gives a pointer the type of `accessPointer`. */
  declareRegister(type: Type, declarator = ''): string {
    if (type.kind !== 'pointer' || !isFollowedDirectly(type.pointee) || type.pointee === charType(this.abi))
      return this.declare(type, declarator);
    return `${qualifierText(type.pointeeQualifiers)}${this.accessor(type.pointee)} *${declarator}`;
  }

  /** The pointer type through which a value at any address, in an object of any type, may be accessed. */
  accessPointer(type: Type, qualifiers: Qualifiers, align = 1, mayAlias = true): string {
    if (!isAccessible(type)) return this.declare(pointerTo(type, this.abi, qualifiers));
    return `${qualifierText(qualifiers)}${this.accessor(type, align, mayAlias)} *`;
  }

  private accessor(type: Type, align = 1, mayAlias = true): string {
    const spelled = this.declare(type);
    const isByte = type.kind === 'int' && type.size === 1 && spelled !== '_Bool';
    if (isByte || (type.kind === 'record' && align >= alignmentOf(type, this.abi))) return spelled;
    const key = `${spelled}:${align}:${mayAlias}`;
    let name = this.typedefs.get(key);
    if (name === undefined) {
      const words = (type.kind === 'pointer' && /[([]/.test(spelled) ? 'pointer' : spelled)
        .replace(/^(struct|union) /, '')
        .replace(/unsigned (?=\w)/, 'u')
        .replaceAll('*', ' ptr');
      const stem = words
        .split(/[\W_]+/)
        .filter(Boolean)
        .join('_');
      name =
        (mayAlias ? TYPEDEF_PREFIX : PLAIN_PREFIX) +
        this.typedefScope.claim(`_${stem}${align > 1 ? `_${align}` : ''}`.toLowerCase()).slice(1);
      this.typedefs.set(key, name);
      // GCC takes `may_alias` for a record only where the record is defined.
      const attributes =
        type.kind === 'record' || !mayAlias ? [`aligned(${align})`] : ['may_alias', `aligned(${align})`];
      this.definitions.push(`typedef ${this.declare(type, name)} ${attributeList(attributes).trimEnd()};`);
    }
    return name;
  }

  /** Makes sure that a record is defined although nothing spells it whole. */
  require(type: Type): void {
    if (type.kind === 'record' && type !== vaListRecord(this.abi)) this.define(type);
  }

  fieldName(record: RecordType, field: Field): string {
    if (record === vaListRecord(this.abi)) return field.name;
    this.define(record);
    return this.fieldNames.get(field) as string;
  }

  private baseName(type: Exclude<Type, { kind: 'pointer' | 'array' | 'function' }>, whole: boolean): string {
    switch (type.kind) {
      case 'void':
        return 'void';
      case 'int':
        return this.integerName(type);
      case 'float':
        this.helpers.use('STRICT_FLOATS');
        return type.bits === 32 ? 'float' : 'double';
      case 'opaque':
        return opaqueName(type, (part) => this.declare(part));
      case 'record':
        if (type === vaListRecord(this.abi))
          return this.abi.name === 'x86-64' ? '__typeof__(**(__builtin_va_list *)0)' : '__builtin_va_list';
        if (whole) this.define(type);
        return this.tag(type);
    }
  }

  private integerName({ bits, size, signed }: IntType): string {
    if (bits === 1 && !signed) return '_Bool';
    const sign = signed ? '' : 'unsigned ';
    switch (size) {
      case 1:
        return `${sign || 'signed '}char`;
      case 2:
        return `${sign}short`;
      case 4:
        return signed ? 'int' : 'unsigned';
      case 8:
        return sign + (this.abi.pointerBits === 64 ? 'long' : 'long long');
      default:
        if (this.abi.pointerBits < 64) throw new InputError(`C for ${this.abi.name} has no ${bits}-bit integers`);
        return `${sign}__int128`;
    }
  }

  private tag(record: RecordType): string {
    let tag = this.tags.get(record);
    if (tag === undefined) {
      tag = `${record.keyword} ${this.tagScope.claim(record.tag || 'anonymous')}`;
      this.tags.set(record, tag);
    }
    return tag;
  }

  private define(record: RecordType): void {
    if (!record.complete || this.defined.has(record)) return;
    this.defined.add(record);
    const { members, packed, align } = declareRecord(record, this.abi);
    const scope = new Scope();
    for (const field of record.fields) if (field.name !== '') this.fieldNames.set(field, scope.claim(field.name));
    const lines = members.map((member) => `  ${this.declareMember(member, scope)};\n`);
    const attributes = ['may_alias', ...(packed ? ['packed'] : []), ...(align ? [`aligned(${align})`] : [])];
    this.definitions.push(`${this.tag(record)} {\n${lines.join('')}} ${attributeList(attributes).trimEnd()};`);
  }

  /** A member loses `const`, which would forbid the stores that fill a local record. */
  private declareMember(
    { field, name, type, qualifiers = 0, bitWidth, align, packed }: DeclaredMember,
    scope: Scope,
  ): string {
    const declarator = name === '' ? '' : field ? this.fieldNames.get(field) : scope.claim(name);
    const width = bitWidth === undefined ? '' : ` : ${bitWidth}`;
    const attributes = attributeList([...(packed ? ['packed'] : []), ...(align ? [`aligned(${align})`] : [])]);
    if (bitWidth !== undefined) this.helpers.use('PLAIN_BIT_FIELDS');
    // Under `-funsigned-bitfields`, only this word makes a bit-field signed.
    const sign = bitWidth !== undefined && type.kind === 'int' && type.signed && type.size > 1 ? 'signed ' : '';
    return `${sign}${this.declare(type, declarator, qualifiers & VOLATILE)}${width} ${attributes}`.trimEnd();
  }
}

/** Whether C can read a value of the type through a pointer. */
export function isAccessible(type: Type): boolean {
  if (type.kind === 'record') return type.complete;
  return type.kind !== 'void' && type.kind !== 'function' && type.kind !== 'array';
}

/** Whether a register that points at the type needs no cast. For the others, GCC takes `may_alias` to make a new type. */
export function isFollowedDirectly(type: Type): boolean {
  return isAccessible(type) && type !== BOOL && type.kind !== 'opaque';
}
