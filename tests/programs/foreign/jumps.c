/* Computed goto, and atomics. */
#include <stdatomic.h>
#include <stdio.h>

static int run(const unsigned char *code) {
  static const void *const operations[] = { &&halt, &&add, &&twice, &&again };
  int value = 1, rounds = 0;
  const unsigned char *next = code;
  goto *operations[*next++];
add:
  value += *next++;
  goto *operations[*next++];
twice:
  value *= 2;
  goto *operations[*next++];
again:
  if (++rounds < 5) next = code;
  goto *operations[*next++];
halt:
  return value;
}

static int by_difference(int i) {
  static const int offsets[] = { &&first - &&first, &&second - &&first };
  goto *(&&first + offsets[i]);
first:
  return 10;
second:
  return 20;
}

void *resume_at;
static int resumable(void) {
  if (resume_at) goto *resume_at;
  resume_at = &&later;
  return 1;
later:
  resume_at = &&last;
  return 2;
last:
  return 3;
}

static atomic_flag lock = ATOMIC_FLAG_INIT;
static _Atomic long total;
static short counter;

int main(void) {
  printf("%d %d %d\n", run((unsigned char[]){ 1, 3, 2, 3, 0 }), by_difference(0), by_difference(1));
  for (int i = 0; i < 4; i++) printf("%d", resumable());
  while (atomic_flag_test_and_set(&lock)) {}
  total += 40;
  long expected = 41;
  int swapped = atomic_compare_exchange_strong(&total, &expected, 7);
  __sync_fetch_and_or(&counter, 6);
  atomic_flag_clear(&lock);
  printf(" %d %ld %ld %d\n", swapped, expected, (long)total, __sync_val_compare_and_swap(&counter, 6, 1));
}
