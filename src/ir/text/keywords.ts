/** The words that have a part in a declaration, and so can name nothing in a listing. */
type Role = 'arithmetic' | 'qualifier' | 'storage' | 'ignored' | 'other';

export const ROLES = new Map<string, Role>();
for (const [role, words] of Object.entries({
  arithmetic: 'void _Bool char short int long signed __signed__ unsigned float double __int128 _Complex __complex__',
  qualifier: 'const __const volatile __volatile__ restrict __restrict __restrict__',
  storage: 'typedef extern static auto',
  ignored: 'register inline __inline __inline__ __extension__',
  other: 'struct union enum __thread _Thread_local _Noreturn _Alignas __attribute__ __attribute',
})) {
  for (const word of words.split(' ')) ROLES.set(word, role as Role);
}

export function isKeyword(word: string): boolean {
  return ROLES.has(word);
}
