/* Each kernel takes a number of rounds and returns a checksum. main times one of them and prints both. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

unsigned integers(int rounds)
{
    unsigned state = 1;
    int sum = 0;
    for (int i = 0; i < rounds * 1000; i++) {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        if (state & 1)
            sum += (int)(state >> 24);
        else
            sum -= i % 251;
        sum &= 0xffffff;
    }
    return state + sum;
}

static unsigned char composite[1 << 16];

unsigned sieve(int rounds)
{
    unsigned primes = 0;
    for (int round = 0; round < rounds / 200; round++) {
        unsigned char *marks = composite;
        for (int i = 0; i < 1 << 16; i++)
            marks[i] = 0;
        for (int i = 2; i < 1 << 16; i++)
            if (!marks[i]) {
                primes++;
                for (int multiple = i + i; multiple < 1 << 16; multiple += i)
                    marks[multiple] = 1;
            }
    }
    return primes;
}

static int fibonacci(int n)
{
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

unsigned calls(int rounds)
{
    unsigned sum = 0;
    for (int round = 0; round < rounds; round++)
        sum += fibonacci(14);
    return sum;
}

static double a[32][32], b[32][32], c[32][32];

unsigned matrices(int rounds)
{
    for (int i = 0; i < 32; i++)
        for (int j = 0; j < 32; j++)
            a[i][j] = b[j][i] = i - j;
    for (int round = 0; round < rounds / 40; round++)
        for (int i = 0; i < 32; i++)
            for (int j = 0; j < 32; j++)
                for (int k = 0; k < 32; k++)
                    c[i][j] += a[i][k] * b[k][j];
    return (unsigned)c[3][5];
}

unsigned hash64(int rounds)
{
    unsigned long long hash = 14695981039346656037ull;
    for (int i = 0; i < rounds * 50; i++)
        hash = (hash ^ (hash >> 29) ^ (unsigned)i) * 1099511628211ull;
    return (unsigned)hash;
}

int main(int argc, char **argv)
{
    unsigned (*kernels[])(int) = { integers, sieve, calls, matrices, hash64 };
    if (argc != 3)
        return 2;
    clock_t start = clock();
    unsigned checksum = kernels[atoi(argv[1])](atoi(argv[2]));
    printf("%u %f\n", checksum, (double)(clock() - start) / CLOCKS_PER_SEC);
    return 0;
}
