/** The C program that `optc targets --calibrate` times. JavaScript has no prefetch instruction. */

/** What the prefetch pass estimates for one iteration of the program's `gather`. */
export const GATHER_CYCLES = 20;

/** It prints lines of `chase KIB NANOSECONDS` and `gather DISTANCE NANOSECONDS`, and first `line BYTES` if it can. */
export const PROBE = String.raw`
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { WORDS = 1 << 25, KEYS = 1 << 19, MAX_DISTANCE = 128, ROUNDS = 5 };
static uint64_t *table, seed = 1;
static uint32_t key[KEYS + MAX_DISTANCE];
volatile uint64_t sink;

static uint64_t draw(uint64_t limit) {
  seed = seed * 6364136223846793005u + 1442695040888963407u;
  return (seed >> 33) % limit;
}

static double nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

/* Each load waits for the one before, round one random cycle of lines. */
static void chase(long unused) {
  uint64_t at = 0;
  for (long step = 0; step < KEYS; step++) at = table[at];
  sink = at;
}

__attribute__((noinline)) void gather(long distance) {
  uint64_t sum = 0;
  for (long i = 0; i < KEYS; i++) {
    __builtin_prefetch(&table[key[i + distance]]);
    sum = (sum + table[key[i]]) * 0x9E3779B97F4A7C15u;
    sum = (sum ^ sum >> 29) * 0xBF58476D1CE4E5B9u;
    sum ^= sum >> 32;
  }
  sink = sum;
}

static double timed(void (*work)(long), long argument) {
  double start = nanoseconds();
  work(argument);
  return (nanoseconds() - start) / KEYS;
}

static void link_lines(long lines) {
  for (long line = 0; line < lines; line++) table[line * 8] = line * 8;
  for (long line = lines - 1; line > 0; line--) {
    uint64_t other = draw(line) * 8, next = table[other];
    table[other] = table[line * 8];
    table[line * 8] = next;
  }
}

int main(void) {
  table = malloc(WORDS * sizeof *table);
  if (!table) return 1;
#ifdef _SC_LEVEL1_DCACHE_LINESIZE
  printf("line %ld\n", sysconf(_SC_LEVEL1_DCACHE_LINESIZE));
#endif
  for (long kib = 8; kib <= 8192; kib += kib & (kib - 1) ? kib / 3 : kib / 2) {
    link_lines(kib * 16);
    for (int round = 0; round < ROUNDS; round++) printf("chase %ld %f\n", kib, timed(chase, 0));
  }
  link_lines(WORDS / 8);
  printf("chase %d %f\n", WORDS / 128, timed(chase, 0));
  for (int round = 0; round < ROUNDS; round++)
    for (long distance = 4; distance <= MAX_DISTANCE; distance += distance & (distance - 1) ? distance / 3 : distance / 2) {
      for (long i = 0; i < KEYS + MAX_DISTANCE; i++) key[i] = draw(WORDS);
      printf("gather %ld %f\n", distance, timed(gather, distance));
    }
}
`;
