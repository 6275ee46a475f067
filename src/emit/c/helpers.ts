/** What the emitted C defines for itself. A file gets only the ones that it uses. */

const DEFINITIONS = {
  address_t: 'typedef __UINTPTR_TYPE__ address_t;',

  OFFSET: `/* An address that may lie outside its object, which C's pointer arithmetic does not allow. */
#define OFFSET(p, bytes) ((void *)((__UINTPTR_TYPE__)(p) + (bytes)))`,

  AT: `/* An address that is accessed. Only Clang also assumes that p lies in the object. */
#ifdef __clang__
#define AT(p, bytes) ((void *)((__UINTPTR_TYPE__)(p) + (bytes)))
#else
#define AT(p, bytes) ((void *)((char *)(p) + (__PTRDIFF_TYPE__)(bytes)))
#endif`,

  UNSTATED: `/* The parameters of a function without a prototype. In C23, an empty list means none. */
#if __GNUC__ >= 13 || (__clang_major__ >= 16 && __STDC_VERSION__ > 201710L)
#define UNSTATED ...
#else
#define UNSTATED
#endif`,

  OWN_LIBRARY: `/* The program has its own function of a standard name, so a compiler may not make up calls of those. */
#ifdef __clang__
#define OWN_LIBRARY __attribute__((no_builtin))
#else
#pragma GCC optimize("no-tree-loop-distribute-patterns")
#define OWN_LIBRARY
#endif`,

  BITS_AS: '#define BITS_AS(To, From, value) (((union { From from; To to; }){ value }).to)',

  STREAM: `/* A store that bypasses the cache. */
#if defined __x86_64__
#ifdef __clang__
/* Clang would turn the bits of a float back into a float, for which there is no such store. */
#define STREAM_BITS(suffix, p, bits) ({ __asm__("" : "+r"(bits)); __builtin_nontemporal_store(bits, p); })
#else
#define STREAM_BITS(suffix, p, bits) __builtin_ia32_movnti##suffix(p, bits)
#endif
#define STREAM(p, value) do { \\
    union { __typeof__(*(p)) whole; int word; long long pair; } bits_ = { value }; \\
    typedef int word_ __attribute__((may_alias, aligned(1))); \\
    typedef long long pair_ __attribute__((may_alias, aligned(1))); \\
    if (sizeof bits_.whole == 8) STREAM_BITS(64, (pair_ *)(p), bits_.pair); \\
    else if (sizeof bits_.whole == 4) STREAM_BITS(, (word_ *)(p), bits_.word); \\
    else *(p) = bits_.whole; \\
  } while (0)
#elif defined __clang__
#define STREAM(p, value) __builtin_nontemporal_store(value, p)
#else
#define STREAM(p, value) (*(p) = (value))
#endif`,

  STORE_FENCE: `#ifdef __SSE__
#define STORE_FENCE() __builtin_ia32_sfence()
#else
#define STORE_FENCE() __sync_synchronize()
#endif`,

  STACK_SAVE: `#ifdef __clang__
void *STACK_SAVE(void) __asm__("llvm.stacksave.p0");
#else
#define STACK_SAVE __builtin_stack_save
#endif`,

  STACK_RESTORE: `#ifdef __clang__
void STACK_RESTORE(void *) __asm__("llvm.stackrestore.p0");
#else
#define STACK_RESTORE __builtin_stack_restore
#endif`,

  high_product: `/* The upper half of the product of two of the widest integers. */
#ifdef __SIZEOF_INT128__
#define WIDEST unsigned __int128
#else
#define WIDEST unsigned long long
#endif
static inline WIDEST high_product(WIDEST a, WIDEST b, int is_signed)
{
  const int half = sizeof a * 4;
  const WIDEST mask = ((WIDEST)1 << half) - 1;
  WIDEST inner = (a >> half) * (b & mask) + ((a & mask) * (b & mask) >> half);
  WIDEST outer = (a & mask) * (b >> half) + (inner & mask);
  WIDEST high = (a >> half) * (b >> half) + (inner >> half) + (outer >> half);
  return is_signed ? high - (a >> (2 * half - 1)) * b - (b >> (2 * half - 1)) * a : high;
}
#undef WIDEST`,

  PLAIN_BIT_FIELDS: `_Static_assert(sizeof(struct { char a : 1; int b : 1; }) <= 4, "compile this file without -mms-bitfields");`,

  DOUBLE_LITERALS: `_Static_assert(sizeof 0.1 == 8, "compile this file without -fsingle-precision-constant");`,

  STRICT_FLOATS: `/* Every floating-point operation rounds once, to its own type. */
#if defined __clang__
#pragma STDC FP_CONTRACT OFF
#elif defined __FP_FAST_FMA || defined __FP_FAST_FMAF
#pragma GCC optimize("fp-contract=off")
#elif defined __i386__
#pragma GCC target("sse2,fpmath=sse")
#endif`,
  STRICT_FLOATS_ON_ANY_TARGET: `/* A target attribute may bring a fused multiply-add with it. */
#ifndef __clang__
#pragma GCC optimize("fp-contract=off")
#endif`,
};

export type Helper = keyof typeof DEFINITIONS;

export const HELPER_NAMES = [...Object.keys(DEFINITIONS), 'STREAM_BITS', 'bits_', 'word_', 'pair_'];

export class Helpers {
  private readonly used = new Set<string>();

  use(name: Helper): string {
    this.used.add(name);
    return name;
  }

  definitions(): string[] {
    return Object.entries(DEFINITIONS).flatMap(([name, text]) => (this.used.has(name) ? [text] : []));
  }
}
