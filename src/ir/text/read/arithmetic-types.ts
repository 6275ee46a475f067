import { type Abi, charType } from '../../abi.ts';
import { BOOL, DOUBLE, FLOAT, fitsRegister, intType, type Type, VOID } from '../../types.ts';
import { bitIntType, complexType, longDoubleType, vectorType } from '../opaque-types.ts';
import type { Lexer } from './lexer.ts';

const LARGEST_VECTOR = 2 ** 28;
const UNSIGNABLE = new Map<string, Type>(Object.entries({ void: VOID, _Bool: BOOL, float: FLOAT, double: DOUBLE }));

/** The types that C's keywords spell, and the complex and vector types made of them. */
export class ArithmeticTypes {
  private readonly known = new Map<string, Type>();

  constructor(
    private readonly lexer: Lexer,
    private readonly abi: Abi,
  ) {}

  /** `words` are keywords in any order, with a blank between them. */
  named(words: string, at: number): Type {
    let type = this.known.get(words);
    if (!type) {
      const all = words.split(' ');
      const real = all.filter((word) => !/complex/i.test(word));
      type = this.realType(real.length > 0 ? real : ['double']) ?? this.lexer.fail(`'${words}' is not a type`, at);
      if (real.length < all.length) type = this.complexOf(type);
      this.known.set(words, type);
    }
    return type;
  }

  complexOf(part: Type): Type {
    return fitsRegister(part) ? complexType(part, this.abi) : this.lexer.fail('only a number can be complex');
  }

  vectorOf(element: Type, size: number, at: number): Type {
    const length = size / element.size;
    if (!Number.isInteger(Math.log2(size)) || !Number.isInteger(length) || size > LARGEST_VECTOR)
      this.lexer.fail("a vector's size must be a power of two that its elements fill", at);
    return fitsRegister(element)
      ? vectorType(element, length, this.abi)
      : this.lexer.fail('a vector holds only numbers', at);
  }

  private realType(words: readonly string[]): Type | undefined {
    const { abi } = this;
    const sign = words.find((word) => word.includes('signed'));
    const rest = words.filter((word) => word !== sign && word !== 'int').sort();
    const widths = { '': 32, char: 8, short: 16, long: abi.pointerBits, 'long long': 64, __int128: 128 };
    const key = rest.join(' ');
    const bits = Number(/^_BitInt\((\d+)\)$/.exec(key)?.[1]);
    if (bits > 0) return bitIntType(bits, sign !== 'unsigned', abi);
    if (key === 'char' && !sign) return charType(abi);
    if (Object.hasOwn(widths, key)) return intType(widths[key as keyof typeof widths], sign !== 'unsigned');
    if (rest.length < words.length) return undefined;
    return key === 'double long' ? longDoubleType(abi) : UNSIGNABLE.get(key);
  }
}
