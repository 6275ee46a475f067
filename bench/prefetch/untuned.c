/* Application loops on which the prefetch pass is measured, and never tuned.
   Prints `name best-milliseconds checksum` for each. With -DHAND the prefetches are placed by hand. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#ifdef HAND
#define FETCH_IF(valid, p) do { if (valid) __builtin_prefetch(p); } while (0)
#else
#define FETCH_IF(valid, p) ((void)0)
#endif
#define KERNEL __attribute__((noipa)) uint64_t
#define LARGE (1L << 24)
#define ITEMS (1L << 21)

struct edge { uint32_t from, to; };
struct group { uint64_t key, total; };
struct groups { struct group *slots; uint64_t mask; uint32_t used; };
struct point { float x, y, z; };
struct mesh { const struct point *points; const uint32_t (*faces)[3]; int count; };
struct order { uint32_t customer; uint16_t quantity; uint8_t shipped; };
struct customer { uint64_t balance; uint32_t region; char name[52]; };

static inline uint64_t scramble(uint64_t x) {
  x *= 0xA24BAED4963EE407u;
  x = (x ^ x >> 28) * 0x9FB21C651E98DF25u;
  return x ^ x >> 33;
}

KERNEL union_find(uint32_t *parent, const struct edge *edges, size_t n) {
  uint64_t joined = 0;
  for (size_t i = 0; i < n; i++) {
    FETCH_IF(i + 16 < n, parent + edges[i + 16].from);
    FETCH_IF(i + 16 < n, parent + edges[i + 16].to);
    uint32_t a = edges[i].from, b = edges[i].to;
    while (parent[a] != a) a = parent[a];
    while (parent[b] != b) b = parent[b];
    if (a != b) { parent[a] = b; joined++; }
  }
  return joined;
}

KERNEL bloom_filter(const uint64_t *bits, uint64_t mask, const uint32_t *keys, int n) {
  uint64_t found = 0;
  for (int i = 0; i < n; i++) {
    FETCH_IF(i + 16 < n, bits + (scramble(keys[i + 16]) >> 6 & mask));
    FETCH_IF(i + 16 < n, bits + (scramble(scramble(keys[i + 16])) >> 6 & mask));
    uint64_t hash = scramble(keys[i]);
    int probe = 0;
    for (; probe < 4 && bits[hash >> 6 & mask] >> (hash & 63) & 1; probe++) hash = scramble(hash);
    found += probe == 4;
  }
  return found;
}

KERNEL push_ranks(float *next, const float *rank, const uint32_t *degree, const struct edge *e, const struct edge *end) {
  for (; e != end; e++) {
    FETCH_IF(end - e > 24, next + e[24].to);
    FETCH_IF(end - e > 24, rank + e[24].from);
    FETCH_IF(end - e > 24, degree + e[24].from);
    next[e->to] += 0.85f * rank[e->from] / (degree[e->from] | 1);
  }
  return (uint64_t)(next[end[-1].to] * 1e12);
}

KERNEL group_by(struct groups *g, const uint32_t *keys, const uint32_t *amounts, long n) {
  for (long i = 0; i < n; i++) {
    FETCH_IF(i + 24 < n, g->slots + (scramble(keys[i + 24]) & g->mask));
    uint64_t at = scramble(keys[i]) & g->mask;
    while (g->slots[at].key != 0 && g->slots[at].key != keys[i] + 1u) at = (at + 1) & g->mask;
    if (g->slots[at].key == 0) { g->slots[at].key = keys[i] + 1u; g->used++; }
    g->slots[at].total += amounts[i];
  }
  return g->used;
}

KERNEL decode_words(char *out, const char *text, const uint32_t *offset, const uint32_t *code, size_t n) {
  char *at = out;
  for (size_t i = 0; i < n; i++) {
    FETCH_IF(i + 32 < n, offset + code[i + 32]);
    FETCH_IF(i + 16 < n, text + offset[code[i + 16]]);
    size_t length = offset[code[i] + 1] - offset[code[i]];
    memcpy(at, text + offset[code[i]], length);
    at += length;
  }
  return (uint64_t)(at - out) + at[-1];
}

KERNEL deposit_charge(float *grid, int side, const struct point *particles, int n) {
  for (int i = 0; i < n; i++) {
    FETCH_IF(i + 24 < n, grid + (int)particles[i + 24].y * side + (int)particles[i + 24].x);
    FETCH_IF(i + 24 < n, grid + ((int)particles[i + 24].y + 1) * side + (int)particles[i + 24].x);
    int column = (int)particles[i].x, row = (int)particles[i].y;
    float below = particles[i].y - row;
    grid[row * side + column] += particles[i].z * (1 - below);
    grid[(row + 1) * side + column] += particles[i].z * below;
  }
  return (uint64_t)grid[(int)particles[5].y * side + (int)particles[5].x];
}

KERNEL mesh_area(const struct mesh *m) {
  double area = 0;
  for (int f = 0; f < m->count; f++) {
    for (int k = 0; k < 3; k++) FETCH_IF(f + 12 < m->count, m->points + m->faces[f + 12][k]);
    const struct point *a = &m->points[m->faces[f][0]], *b = &m->points[m->faces[f][1]], *c = &m->points[m->faces[f][2]];
    double twice = (b->x - a->x) * (c->y - a->y) - (c->x - a->x) * (b->y - a->y);
    if (twice < 0) area -= twice / (1 + a->z); else area += twice;
  }
  return (uint64_t)area;
}

KERNEL embedding_sum(float *sum, const float *rows, const uint32_t *ids, long n) {
  for (long i = 0; i < n; i++) {
    for (int line = 0; line < 3; line++) FETCH_IF(i + 16 < n, rows + (ids[i + 16] >> 4) * 32L + line * 15);
    const float *row = rows + (ids[i] >> 4) * 32L;
    for (int k = 0; k < 32; k++) sum[k] += row[k];
  }
  return (uint64_t)sum[7];
}

KERNEL open_orders(const struct order *orders, const struct customer *customers, uint64_t *by_region, size_t n) {
  for (size_t i = 0; i < n; i++) {
    FETCH_IF(i + 32 < n, customers + orders[i + 32].customer);
    if (orders[i].shipped) continue;
    const struct customer *c = &customers[orders[i].customer];
    if (c->balance % 3) by_region[c->region % 16] += orders[i].quantity;
  }
  return by_region[3];
}

KERNEL shuffle(uint32_t *deck, uint32_t size, uint32_t swaps, uint64_t seed) {
  for (uint32_t i = 0; i < swaps; i++) {
    FETCH_IF(i + 24 < swaps, deck + i + 24 + scramble(seed + i + 24) % (size - i - 24));
    uint32_t other = i + scramble(seed + i) % (size - i), card = deck[other];
    deck[other] = deck[i];
    deck[i] = card;
  }
  return deck[swaps / 2];
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

#define TIME(name, prepare, ...) do { \
    double best = 1e30; uint64_t sum = 0; \
    for (int round = 0; round < 3; round++) { \
      prepare; \
      double took = now(); sum += name(__VA_ARGS__); took = now() - took; \
      if (took < best) best = took; \
    } \
    printf("%s %.2f %llx\n", #name, best, (unsigned long long)sum); \
  } while (0)
#define ARRAY(type, name, count, value) \
  type *name = malloc((count) * sizeof *name); \
  for (long i = 0; i < (count); i++) name[i] = value
#define RANDOM(salt, limit) (scramble(scramble(i) + salt) % (limit))

int main(void) {
  ARRAY(uint32_t, keys, 3 * ITEMS, RANDOM(1, LARGE));
  ARRAY(uint32_t, words, LARGE + 1, i * 6 + RANDOM(2, 5));
  ARRAY(uint32_t, parent, LARGE, i);
  ARRAY(uint64_t, bits, LARGE, scramble(i));
  ARRAY(float, floats, 2 * LARGE, i & 3);
  ARRAY(float, next, LARGE, 0);
  ARRAY(struct edge, edges, ITEMS, ((struct edge){ RANDOM(3, LARGE), RANDOM(4, LARGE) }));
  ARRAY(struct point, points, LARGE, ((struct point){ RANDOM(5, 16000) / 4.0, RANDOM(6, 16000) / 4.0, i & 7 }));
  ARRAY(struct order, orders, ITEMS, ((struct order){ RANDOM(7, ITEMS), i & 15, RANDOM(8, 3) == 0 }));
  ARRAY(struct customer, customers, ITEMS, ((struct customer){ scramble(i), i, "" }));
  ARRAY(struct group, slots, LARGE / 2, ((struct group){ 0, 0 }));
  ARRAY(char, out, 12 * ITEMS, 0);
  float totals[32] = { 0 };
  uint64_t by_region[16] = { 0 };

  TIME(union_find, for (long i = 0; i < LARGE; i++) parent[i] = i, parent, edges, ITEMS);
  TIME(bloom_filter, , bits, LARGE - 1, keys, ITEMS);
  TIME(push_ranks, , next, floats, words, edges, edges + ITEMS);
  TIME(group_by, memset(slots, 0, LARGE / 2 * sizeof *slots), &(struct groups){ slots, LARGE / 2 - 1, 0 }, keys, words, ITEMS);
  TIME(decode_words, , out, (const char *)bits, words, keys, ITEMS);
  TIME(deposit_charge, , next, 4096, points, ITEMS);
  TIME(mesh_area, , &(struct mesh){ points, (const uint32_t (*)[3])keys, ITEMS });
  TIME(embedding_sum, , totals, floats, keys, ITEMS);
  TIME(open_orders, , orders, customers, by_region, ITEMS);
  TIME(shuffle, , parent, LARGE, ITEMS, 5);
  return 0;
}
