/** Listings that are large in one way each. */

export interface Shape {
  /** The larger of the two sizes that are measured. */
  readonly size: number;
  listing(size: number): string;
}

const repeat = (count: number, text: (index: number) => string, separator = '\n'): string =>
  Array.from({ length: count }, (_, index) => text(index)).join(separator);

const branch = (test: string, ifTrue: string, ifFalse: string): string =>
  `if (${test}) goto ${ifTrue}; else goto ${ifFalse};`;

export const SHAPES: Readonly<Record<string, Shape>> = {
  'many functions': {
    size: 20_000,
    listing: (size) =>
      `unsigned f0 (unsigned *p, unsigned x) { return x; }\n${repeat(
        size,
        (n) =>
          `unsigned f${n + 1} (unsigned *p, unsigned x) { a = *p; b = a * ${n}; ${branch('b > x', 'more', 'done')}
        more: *p = b; c = f${n} (p, b); return c; done: return a; }`,
      )}`,
  },
  'one huge block': {
    size: 100_000,
    listing: (size) =>
      `void f (unsigned char *p, unsigned char *q, unsigned char x) {\n${repeat(size, (n) =>
        n % 50 === 49
          ? `v${n} = MEM[(unsigned char *)q + ${n}B]; MEM[(unsigned char *)p + ${n}B] = v${n};`
          : `MEM[(unsigned char *)p + ${n}B] = ${n % 11 ? n % 251 : 'x'};`,
      )}\nreturn; }`,
  },
  'a chain of blocks': {
    size: 100_000,
    listing: (size) =>
      `unsigned g; unsigned f (unsigned *p, unsigned x0) {\n${repeat(
        size,
        (n) =>
          `b${n}: a${n} = *p; x${n + 1} = x${n} ^ a${n}; g = x${n + 1}; ${branch(`x${n + 1} != ${n}`, `b${n + 1}`, 'out')}`,
      )}
      b${size}: return x${size}; out: return 0; }`,
  },
  'a switch with many labels': {
    size: 50_000,
    listing: (size) =>
      `int f (int x) { switch (x) <default: out, ${repeat(size, (n) => `case ${3 * n}: c${n}`, ', ')}>\n${repeat(
        size,
        (n) => `c${n}: ${n % 2 ? `visit (${n}, x);` : ''} goto join;`,
      )}
      join: # r = PHI <${repeat(size, (n) => `${(n * n) % 1009}(c${n})`, ', ')}>\nreturn r; out: return -1; }`,
  },
  'wide PHIs': {
    size: 20_000,
    listing: (size) =>
      `unsigned f (unsigned x, unsigned y) {\n${repeat(size, (n) => `b${n}: v${n} = next (y); ${branch(`v${n} == x`, 'join', n + 1 < size ? `b${n + 1}` : 'none')}`)}
      join:\n${repeat(8, (k) => `# r${k} = PHI <${repeat(size, (n) => `${k % 2 ? `v${n}` : n + k}(b${n})`, ', ')}>`)}
      use (${repeat(8, (k) => `r${k}`, ', ')}); return r0; none: return 0; }`,
  },
  'a deep loop nest': {
    size: 2_000,
    listing: (size) =>
      `int a[64]; void f (long n, int k) {\n${repeat(
        size,
        (d) =>
          `p${d}: h${d}_0 = 0; h${d}: # i${d} = PHI <h${d}_0(p${d}), j${d}(l${d})>\n${branch(`i${d} < n`, `p${d + 1}`, d ? `l${d - 1}` : 'out')}`,
      )}
      p${size}: m = k * 3; v = a[i${size - 1}]; w = v + m; a[i0] = w;\n${repeat(size, (up) => {
        const d = size - 1 - up;
        return `l${d}: j${d} = i${d} + 1; goto h${d};`;
      })}\nout: return; }`,
  },
  'a long use-def chain': {
    size: 200_000,
    listing: (size) =>
      `unsigned f (unsigned x0, unsigned y) {\n${repeat(size, (n) => `x${n + 1} = x${n} ${['+ y', '* 3', `- ${n}`, '+ 7', '^ y', '* y', '+ x0'][n % 7]};`)}
      return x${size}; }`,
  },
  'many diamonds': {
    size: 30_000,
    listing: (size) =>
      `unsigned f (unsigned *p, unsigned x0, unsigned y) {\n${repeat(
        size,
        (n) =>
          `d${n}: ${branch(`x${n} < y`, `s${n}`, `j${n}`)} s${n}: *p = x${n}; j${n}: v${n} = *p; x${n + 1} = v${n} + ${n};`,
      )}\nreturn x${size}; }`,
  },
  'many short loops': {
    size: 10_000,
    listing: (size) =>
      `void f (int *p) {\n${repeat(
        size,
        (n) => `e${n}: use (p); h${n}: # i${n} = PHI <0(e${n}), j${n}(h${n})>
        MEM <int> [p + i${n} * 4] = ${n}; j${n} = i${n} + 1; ${branch(`j${n} < 3`, `h${n}`, `e${n + 1}`)}`,
      )}\ne${size}: return; }`,
  },
  'a chain of statics': {
    size: 20_000,
    listing: (size) =>
      `${repeat(size + 1, (n) => `static int s${n}; static int *p${n} = &s${n};`)}
      void f (void) { s0 = 1;\n${repeat(
        size,
        (n) =>
          `t${n}: v${n} = s${n}; ${branch(`v${n} != 0`, `w${n}`, `t${n + 1}`)} w${n}: q${n} = p${n + 1}; *q${n} = 1; use (v${n});`,
      )}\nt${size}: return; }`,
  },
  'a large initializer': {
    size: 1_000_000,
    listing: (size) => `const int table[] = {${repeat(size, (n) => String((n * 7919) % 65_521), ', ')}};
      int f (int i) { a = table[i]; b = table[${size - 1}]; c = a + b; return c; }`,
  },
};
