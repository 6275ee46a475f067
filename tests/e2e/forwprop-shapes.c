/* More sums and differences of products.
   Each `multiplies NAME <= N` line is the most multiplications that NAME may keep. */
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long u64;
void keep(const void *, const void *);
void use(long);
struct r { int a[5]; long b; } R[100];
int M[20][30];
u32 G;

/* multiplies record_distance <= 0 */
long record_distance(struct r *p, long i) { struct r *a = p + (i + 3), *b = p + i; return a - b; }

/* multiplies int_index_distance <= 0 */
long int_index_distance(struct r *p, int i) { struct r *a = &p[i + 3], *b = &p[i]; return a - b; }

/* multiplies field_distance <= 0 */
long field_distance(int i) { return (char*)&R[i + 1].b - (char*)&R[i].a[2]; }

/* multiplies matrix_rows <= 0 */
long matrix_rows(int i, int j) { int *a = &M[i+1][j], *b = &M[i][j]; return a - b; }

/* multiplies variable_stride <= 0 */
long variable_stride(char *p, long n, long w) { char *a = p + (n + 1) * w, *b = p + n * w; return a - b; }

/* multiplies narrow_variable_stride <= 0 */
long narrow_variable_stride(char *p, int n, int w) { char *a = p + (n + 1) * w, *b = p + n * w; return a - b; }

/* multiplies short_factor <= 1 */
short short_factor(short a, short b, short c) { short x = a * c, y = b * c; return x - y; }

/* multiplies byte_factor <= 1 */
u8 byte_factor(u8 a, u8 b, u8 c) { int x = a * c, y = b * c; return x + y; }

/* multiplies widened_factors <= 1 */
long widened_factors(int a, int b, int c) { long x = (long)a * c, y = (long)b * c; return x + y; }

/* multiplies widened_products <= 1 */
long widened_products(int a, int b, int c) { int x = a * c, y = b * c; return (long)x + (long)y; }

/* multiplies factor_among_others <= 1 */
u32 factor_among_others(u32 a, u32 b, u32 c, u32 d, u32 e) {
  u32 x = a * c, y = c * b, z = e * c; return x + d - y + z;
}

/* multiplies square_of_sum <= 0 */
u64 square_of_sum(u64 a, u64 b) {
  u64 x = (a + b) * (a + b), y = a * a, z = b * b, w = a * b; return x - y - z - w - w;
}

/* multiplies two_squares <= 1 */
u64 two_squares(u64 a, u64 b) { u64 x = (a + b) * (a + b), y = (a - b) * (a - b); return x - y; }

/* multiplies signed_shift <= 0 */
int signed_shift(int a) { int x = a << 3, y = a * 7; return x - y; }

/* multiplies factor_in_memory <= 1 */
u32 factor_in_memory(u32 *p) { u32 x = p[0] * G, y = p[1] * G; return x + y; }

/* multiplies horner <= 2 */
u32 horner(u32 x, u32 a, u32 b) { u32 p = x * x * a, q = x * b; return p + q; }

/* multiplies byte_cannot_wrap <= 0 */
u64 byte_cannot_wrap(u8 a) { u32 x = (a + 1u) * 100u, y = a * 100u; return (u64)x - (u64)y; }

/* multiplies masked_cannot_wrap <= 0 */
u64 masked_cannot_wrap(u32 a) { a &= 0xffff; u32 x = (a + 1u) * 100u, y = a * 100u; return (u64)x - (u64)y; }

/* multiplies variable_shift <= 1 */
u32 variable_shift(u32 a, u32 b, u32 n) { u32 x = (a << n) * b, y = a * b; return x + y; }

/* multiplies equal_products <= 0 */
int equal_products(u32 a, u32 b) { u32 x = a * (b + 1), y = a * b + a; return x == y; }

/* multiplies two_offsets <= 1 */
char *two_offsets(char *p, long a, long b, long c) { char *q = p + a * c; return q + b * c; }

/* multiplies across_a_branch <= 1 */
u32 across_a_branch(u32 a, u32 b, u32 c, int k) { u32 x = a * c; if (k) use(1); u32 y = b * c; return x + y; }

/* multiplies unsigned_index <= 0 */
long unsigned_index(int *p, u32 i) { int *a = p + i + 2, *b = p + i; return a - b; }

/* multiplies scaled_twice <= 1 */
long scaled_twice(long a, long b) { long x = a * 10, y = b * 15; return x * 3 + y * 2; }

/* multiplies complement <= 0 */
u32 complement(u32 a, u32 b) { u32 x = ~a * b, y = a * b; return x + y; }

/* multiplies cube <= 0 */
u64 cube(u64 n) { u64 a = (n+1)*(n+1)*(n+1), b = n*n*n, c = 3*n*n, d = 3*n; return a-b-c-d; }

/* multiplies wide_distance <= 0 */
__int128 wide_distance(long n) { __int128 a = (__int128)(n+1)*1000, b = (__int128)n*1000; return a-b; }

/* multiplies coefficients_meet <= 1 */
u32 coefficients_meet(u32 a, u32 b) { u32 x = a * 6, y = b * 10, z = a * 4; return x + y + z; }

/* multiplies row_pointer <= 0 */
long row_pointer(long (*p)[7], int i) { return &p[i+2][3] - &p[i][1]; }

/* multiplies shared_product <= 1 */
u32 shared_product(u32 a, u32 b) { u32 x = a * 12, y = b * 12; keep(0,(void*)(u64)x); return x - y + b * 12; }

/* multiplies neighbours <= 1 */
long neighbours(char *p, long k) { char *lo = p + (k-1) * 12, *hi = p + k * 12; keep(lo, hi); return hi - lo; }

/* multiplies loop_counter <= 0 */
u64 loop_counter(void) {
  u64 s = 0; for (u32 i = 0; i < 100; i++) { u32 y = (i + 1) * 6, z = i * 6; s += (u64)y - (u64)z; } return s;
}

/* multiplies negated_factors <= 1 */
int negated_factors(int a, int b, int c) { int x = -a * c, y = b * -c; return x - y; }

/* multiplies common_sum <= 0 */
int common_sum(u16 a, u16 b) { int x = a * 300 + b * 7, y = a * 299 + b * 7; return x - y; }
