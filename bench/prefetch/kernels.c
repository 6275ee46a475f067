/* Further kernels for the prefetch benchmark. Prints `name best-milliseconds checksum` for each.
   With -DHAND the prefetches are placed by hand. Kernels named cached_* fit in the cache and should not change. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#ifdef HAND
#define FETCH(p) __builtin_prefetch(p)
#else
#define FETCH(p) ((void)0)
#endif
#define KERNEL __attribute__((noipa)) uint64_t
#define CELLS (1L << 24)
#define KEYS (1L << 21)
#define SIDE 128
#define AHEAD 32
#define LATER(i, n) ((i) + AHEAD < (n) ? (i) + AHEAD : (n) - 1)

struct record { uint64_t id, weight; char name[176]; };

static inline uint64_t mix(uint64_t x) {
  x = (x ^ x >> 30) * 0xD6E8FEB86659FD93u;
  x = (x ^ x >> 27) * 0x94D049BB133111EBu;
  return x ^ x >> 31;
}

KERNEL sparse_times_vector(double *restrict y, const int *start, const int *column, const double *value,
                           const double *x, int rows) {
  for (int row = 0; row < rows; row++) {
    double sum = 0;
    for (int k = start[row]; k < start[row + 1]; k++) {
      FETCH(x + column[LATER(k, start[rows])]);
      sum += value[k] * x[column[k]];
    }
    y[row] = sum;
  }
  return (uint64_t)y[rows / 2];
}

KERNEL graph_walk(const int *frontier, int count, const int *start, const int *neighbour, const uint64_t *label) {
  uint64_t s = 0;
  for (int i = 0; i < count; i++) {
    FETCH(start + frontier[LATER(i + AHEAD, count)]);
    FETCH(neighbour + start[frontier[LATER(i, count)]]);
    int vertex = frontier[i];
    for (int edge = start[vertex]; edge < start[vertex + 1]; edge++) s = mix(s + label[neighbour[edge]]);
  }
  return s;
}

KERNEL open_addressing(const uint64_t *table, const int *key, long n) {
  uint64_t s = 0;
  for (long i = 0; i < n; i++) {
    FETCH(table + mix(key[LATER(i, n)]) % CELLS);
    uint64_t slot = mix(key[i]) % CELLS;
    while (table[slot] % 4 == 0) slot = (slot + 1) % CELLS;
    s += slot;
  }
  return s;
}

KERNEL two_tables(const uint64_t *a, const int *link, const int *key, int n) {
  uint64_t s = 0;
  for (int i = 0; i < n; i++) {
    FETCH(link + key[LATER(i + AHEAD, n)]);
    FETCH(a + link[key[LATER(i, n)]]);
    s = mix(s ^ a[link[key[i]]]);
  }
  return s;
}

KERNEL gather_backwards(const uint64_t *a, const int *key, unsigned n) {
  uint64_t s = 0;
  while (n-- > 0) { FETCH(a + key[n > AHEAD ? n - AHEAD : 0]); s = mix(s + a[key[n]]); }
  return s;
}

KERNEL pointer_list(struct record *const *p, struct record *const *end) {
  uint64_t s = 0;
  for (; p != end; p++) { FETCH(p[LATER(0, end - p)]); s = mix(s + (*p)->id) + (*p)->weight; }
  return s;
}

KERNEL scatter(uint64_t *a, const int *key, size_t n) {
  for (size_t i = 0; i < n; i++) { FETCH(a + key[LATER(i, n)]); a[key[i]] = i; }
  return a[key[n / 2]];
}

KERNEL hashed_counter(const uint64_t *a, long n) {
  uint64_t s = 0;
  for (long i = 0; i < n; i++) { FETCH(a + mix(i + AHEAD) % CELLS); s = mix(s + a[mix(i) % CELLS]); }
  return s;
}

KERNEL record_walk(const struct record *r, long n) {
  uint64_t s = 0;
  for (long i = 0; i < n; i++) { FETCH(r + i + AHEAD); s = mix(s + r[i].id); }
  return s;
}

KERNEL large_copy(uint64_t *to, const uint64_t *from, long n) {
  for (long i = 0; i < n; i++) { FETCH(from + i + 8 * AHEAD); to[i] = from[i]; }
  return to[n / 3];
}

KERNEL restricted_copy(uint64_t *restrict to, const uint64_t *restrict from, long n) {
  for (long i = 0; i < n; i++) to[i] = from[i];
  return to[n / 3];
}

KERNEL fixed_scale(uint64_t *restrict to, const uint64_t *restrict from) {
  for (long i = 0; i < CELLS / 2; i++) { FETCH(from + i + 8 * AHEAD); to[i] = from[i] * 5 + 1; }
  return to[77];
}

KERNEL cached_sum(const int *a, int n, int rounds) {
  uint64_t s = 0;
  while (rounds--)
    for (int i = 0; i < n; i++) s += a[i] ^ rounds;
  return s;
}

KERNEL cached_gather(const uint64_t *a, const int *key, long n) {
  uint64_t s = 0;
  for (int round = 0; round < 200; round++)
    for (long i = 0; i < n; i++) s += a[key[i]];
  return s;
}

KERNEL cached_stride(const uint64_t *a, long n, long step) {
  uint64_t s = 0;
  for (int round = 0; round < 10000; round++)
    for (long i = 0; i < n; i++) s += a[i * step] ^ round;
  return s;
}

KERNEL cached_matrices(double (*c)[SIDE], double (*a)[SIDE], double (*b)[SIDE], int n) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double sum = 0;
      for (int k = 0; k < n; k++) sum += a[i][k] * b[k][j];
      c[i][j] = sum;
    }
  return (uint64_t)c[5][7];
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

#define TIME(label, kernel, ...) do { \
    double best = 1e30; uint64_t sum = 0; \
    for (int r = 0; r < 3; r++) { \
      double t = now(); sum += kernel(__VA_ARGS__); t = now() - t; \
      if (t < best) best = t; \
    } \
    printf("%s %.3f %lx\n", label, best, (unsigned long)sum); \
  } while (0)

/* Splits KEYS entries into rows whose lengths average `mean`, and returns how many there are. */
static int split(int *start, int mean) {
  int rows = 0;
  for (start[0] = 0; start[rows] + 2 * mean < KEYS; rows++) start[rows + 1] = start[rows] + mix(rows) % (2 * mean + 1);
  return rows;
}

int main(void) {
  uint64_t *a = malloc(CELLS * sizeof *a);
  double *x = malloc(CELLS * sizeof *x), *y = malloc(KEYS * sizeof *y);
  int *key = malloc(KEYS * sizeof *key), *link = malloc(CELLS * sizeof *link), *start = malloc(KEYS * sizeof *start);
  struct record **list = malloc(KEYS * sizeof *list), *records = (struct record *)a;
  long count = CELLS * sizeof *a / sizeof *records;
  if (!a || !x || !y || !key || !link || !start || !list) return 1;
  for (long i = 0; i < CELLS; i++) { a[i] = mix(i); x[i] = i % 9; link[i] = a[i] % CELLS; }
  for (long i = 0; i < KEYS; i++) { key[i] = mix(i + CELLS) % CELLS; list[i] = records + key[i] % count; }

  TIME("two_tables", two_tables, a, link, key, KEYS / 2);
  TIME("open_addressing", open_addressing, a, key, KEYS / 2);
  TIME("gather_backwards", gather_backwards, a, key, KEYS / 2);
  TIME("pointer_list", pointer_list, list, list + KEYS / 2);
  TIME("hashed_counter", hashed_counter, a, KEYS / 2);
  TIME("record_walk", record_walk, records, count);
  int rows = split(start, 300);
  TIME("sparse_long_rows", sparse_times_vector, y, start, key, x, x, rows);
  rows = split(start, 8);
  TIME("sparse_short_rows", sparse_times_vector, y, start, key, x, x, rows);
  for (int i = 0; i < rows; i++) link[i] %= rows;
  TIME("graph_walk", graph_walk, link, rows / 2, start, key, a);
  TIME("scatter", scatter, a, key, KEYS);
  TIME("large_copy", large_copy, a + CELLS / 2, a, CELLS / 2);
  TIME("restricted_copy", restricted_copy, a + CELLS / 2, a, CELLS / 2);
  TIME("fixed_scale", fixed_scale, a + CELLS / 2, a);
  for (long i = 0; i < KEYS; i++) key[i] %= 4096;
  TIME("cached_sum", cached_sum, key, 20000, 500);
  TIME("cached_gather", cached_gather, a, key, 50000);
  TIME("cached_stride", cached_stride, a, 400, 9);
  TIME("cached_matrices", cached_matrices, (void *)y, (void *)x, (void *)(x + SIDE * SIDE), SIDE);
  return 0;
}
