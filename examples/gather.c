/* Sums the entries of a large table that a list of keys picks. */
long gather(const long *table, const int *key, long n) {
  long sum = 0;
  for (long i = 0; i < n; i++)
    sum = sum * 31 + table[key[i]];
  return sum;
}
