/* Ways in which C programs write and read neighbouring bytes, with the most stores or loads that each may keep. */
void *memset(void *, int, unsigned long);
void *memcpy(void *, const void *, unsigned long);
typedef unsigned char u8; typedef unsigned short u16; typedef unsigned int u32; typedef unsigned long u64;
struct header { u8 kind, flags; u16 port; u32 tag; };
struct bits { u32 a : 3, b : 5, c : 7, d : 9, e : 8; };
struct wide { u64 a:5, b:20, c:17, d:22; u64 e:40, f:24; };
struct ip { u8 ihl:4, ver:4; u8 tos; u16 len, id; u16 off:13, fl:3; u8 ttl, proto; u16 sum; };
struct flags { _Bool a, b, c, d; };
struct rgba { u8 r,g,b,a; };
struct rec { char name[12]; u16 a, b; };
struct __attribute__((packed)) pk { u8 a; u32 b; u16 c; u8 d; };
struct vec { float x, y; };
u8 left[64], right[64]; u32 seen; u16 grid[8][8]; struct header hs[8];
struct buf { u8 *p; u64 n; };
#define PUT32(p, v) ((p)[0] = (v), (p)[1] = (v) >> 8, (p)[2] = (v) >> 16, (p)[3] = (v) >> 24)
struct two { char s[12]; char t[12]; };
struct in { long a, b, c; }; struct out { struct in x, y; int p, q; };
struct b24 { u32 a:8, b:8, c:8; };
struct bmix { u32 a:4, b:4; u8 c; u32 d:3, e:13; };
struct __attribute__((packed)) bp { u64 a:7, b:60, c:5, d:33, e:7; };
static inline void put16(u8 *p, u16 v) { p[0] = v >> 8; p[1] = v; }
static inline void put32(u8 *p, u32 v) { put16(p, v >> 16); put16(p + 2, v); }
u32 pos;
#define BLEND(i) (d[i] = (a[i] & m[i]) | (b[i] & ~m[i]))

/* stores post_inc <= 1 */
u8 *post_inc(u8 *p) { *p++ = 1; *p++ = 2; *p++ = 3; *p++ = 4; return p; }

/* stores pre_dec <= 1 */
u8 *pre_dec(u8 *p, u32 v) { *--p = v; *--p = v >> 8; *--p = v >> 16; *--p = v >> 24; return p; }

/* stores idx_inc <= 1 */
int idx_inc(u8 *p, int n) { p[n++] = 1; p[n++] = 2; p[n++] = 3; p[n++] = 4; return n; }

/* stores uidx4 <= 1 */
void uidx4(u8 *p, u32 n) { p[4*n] = 1; p[4*n+1] = 2; p[4*n+2] = 3; p[4*n+3] = 4; }

/* stores uidx_global <= 1 */
void uidx_global(u32 n) { left[n] = 1; left[n+1] = 2; left[n+2] = 3; left[n+3] = 4; }

/* stores u8idx <= 1 */
void u8idx(u8 *p, u8 n) { p[n] = 1; p[n+1] = 2; p[n+2] = 3; p[n+3] = 4; }

/* stores idxshl <= 1 */
void idxshl(u8 *p, int n) { p[n<<2] = 1; p[(n<<2)+1] = 2; p[(n<<2)+2] = 3; p[(n<<2)+3] = 4; }

/* stores idxor <= 1 */
void idxor(u8 *p, long n) { p[n<<1] = 1; p[(n<<1)|1] = 2; }

/* stores idxmul <= 1 */
void idxmul(u8 *p, int y, int w, int x) {
  p[(y*w+x)*4] = 1; p[(y*w+x)*4+1] = 2; p[(y*w+x)*4+2] = 3; p[(y*w+x)*4+3] = 4;
}

/* stores two_d <= 1 */
void two_d(int i, int j) { grid[i][j] = 1; grid[i][j+1] = 2; grid[i][j+2] = 3; grid[i][j+3] = 4; }

/* stores arr_struct <= 1 */
void arr_struct(int i) { hs[i].kind = 1; hs[i].flags = 2; hs[i].port = 3; hs[i].tag = 4; }

/* stores via_field <= 1 */
void via_field(struct buf *restrict b) { b->p[0] = 1; b->p[1] = 2; b->p[2] = 3; b->p[3] = 4; }

/* stores shifting <= 1 */
void shifting(u8 *p, u32 v) { p[0] = v; v >>= 8; p[1] = v; v >>= 8; p[2] = v; v >>= 8; p[3] = v; }

/* stores masked <= 1 */
void masked(u8 *p, u32 v) {
  p[0] = (v & 0xff000000) >> 24; p[1] = (v & 0xff0000) >> 16; p[2] = (v >> 8) & 0xff; p[3] = v & 0xff;
}

/* stores signed_v <= 1 */
void signed_v(char *p, int v) { p[0] = v >> 24; p[1] = v >> 16; p[2] = v >> 8; p[3] = v; }

/* stores sext <= 1 */
void sext(u8 *p, int i) {
  long v = i; p[0] = v; p[1] = v >> 8; p[2] = v >> 16; p[3] = v >> 24; p[4] = v >> 32; p[5] = v >> 40;
  p[6] = v >> 48; p[7] = v >> 56;
}

/* stores be24 <= 2 */
void be24(u8 *p, u32 v) { p[0] = v >> 16; p[1] = v >> 8; p[2] = v; }

/* stores be56 <= 2 */
void be56(u8 *p, u64 v) {
  p[0] = v >> 48; p[1] = v >> 40; p[2] = v >> 32; p[3] = v >> 24; p[4] = v >> 16; p[5] = v >> 8; p[6] = v;
}

/* stores le56 <= 2 */
void le56(u8 *p, u64 v) {
  p[6] = v >> 48; p[5] = v >> 40; p[4] = v >> 32; p[3] = v >> 24; p[2] = v >> 16; p[1] = v >> 8; p[0] = v;
}

/* stores halves <= 1 */
void halves(u32 *p, u64 v) { p[0] = v >> 32; p[1] = v; }

/* stores pdp <= 1 */
void pdp(u8 *p, u32 v) { p[0] = v >> 16; p[1] = v >> 24; p[2] = v; p[3] = v >> 8; }

/* stores swab16s <= 1 */
void swab16s(u8 *p, u32 v) { p[0] = v >> 8; p[1] = v; p[2] = v >> 24; p[3] = v >> 16; }

/* stores tag_be24 <= 1 */
void tag_be24(u8 *p, u32 v) { p[0] = 0x16; p[1] = v >> 16; p[2] = v >> 8; p[3] = v; }

/* stores put_sum <= 1 */
void put_sum(u8 *p, u32 a, u32 b) { PUT32(p, a + b); }

/* stores put_xor <= 1 */
void put_xor(u8 *p, u32 a, u32 b) { PUT32(p, a ^ b); }

/* stores put_not <= 1 */
void put_not(u8 *p, u32 a) { PUT32(p, ~a); }

/* stores put_mem <= 1 */
void put_mem(u8 *restrict p, u32 *a) { PUT32(p, *a); }

/* stores put_div <= 1 */
void put_div(u8 *p, u16 v) { p[0] = v / 256; p[1] = v % 256; }

/* stores put_float <= 1 */
void put_float(u8 *p, float f) { union { float f; u32 u; } x = { f }; PUT32(p, x.u); }

/* stores splat <= 1 */
void splat(u8 *p, u8 c) { p[0] = c; p[1] = c; p[2] = c; p[3] = c; }

/* stores grey <= 1 */
void grey(struct rgba *p, u8 c) { p->r = c; p->g = c; p->b = c; p->a = 255; }

/* stores one_var <= 1 */
void one_var(struct header *h, u8 k) { h->kind = k; h->flags = 0; h->port = 80; h->tag = 1; }

/* stores bf_vars <= 1 */
void bf_vars(struct bits *p, u32 a, u32 b, u32 c, u32 d, u32 e) {
  p->a = a; p->b = b; p->c = c; p->d = d; p->e = e;
}

/* stores bf_wide <= 2 */
void bf_wide(struct wide *p, u32 a) { p->a = 1; p->c = a; p->d = 3; p->e = 4; p->f = 5; }

/* stores bf_inc <= 1 */
void bf_inc(struct bits *p) { p->a++; p->c--; p->e = 1; }

/* stores bf_swap <= 1 */
void bf_swap(struct bits *p) { u32 t = p->a; p->a = p->b; p->b = t; }

/* stores bf_copy <= 1 */
void bf_copy(struct bits *restrict p, struct bits *q) { p->a = q->a; p->c = q->c; p->d = q->d; }

/* stores bf_or <= 1 */
void bf_or(struct bits *p) { p->a |= 1; p->c &= 5; p->d ^= 77; }

/* stores ip_init <= 2 */
void ip_init(struct ip *h, u16 len) {
  h->ver = 4; h->ihl = 5; h->tos = 0; h->len = len; h->id = 0; h->off = 0; h->fl = 2; h->ttl = 64;
  h->proto = 6; h->sum = 0;
}

/* stores bools <= 1 */
void bools(struct flags *restrict d, struct flags *s) { d->a = s->a; d->b = s->b; d->c = s->c; d->d = s->d; }

/* stores floats <= 1 */
void floats(struct vec *restrict d, struct vec *s) { d->x = s->x; d->y = s->y; }

/* stores bgra <= 1 */
void bgra(struct rgba *p) { u8 t = p->r; p->r = p->a; p->a = t; t = p->g; p->g = p->b; p->b = t; }

/* stores slide <= 1 */
void slide(u8 *p) { p[0] = p[1]; p[1] = p[2]; p[2] = p[3]; p[3] = p[4]; }

/* stores slide_up <= 2 */
void slide_up(u8 *p) { p[4] = p[3]; p[3] = p[2]; p[2] = p[1]; p[1] = p[0]; p[0] = 0; }

/* stores copy7 <= 2 */
void copy7(u8 *restrict d, u8 *s) {
  d[0]=s[0]; d[1]=s[1]; d[2]=s[2]; d[3]=s[3]; d[4]=s[4]; d[5]=s[5]; d[6]=s[6];
}

/* stores rgb_bgra <= 1 */
void rgb_bgra(u8 *restrict d, u8 *s) { d[0]=s[2]; d[1]=s[1]; d[2]=s[0]; d[3]=s[3]; }

/* stores xor3 <= 1 */
void xor3(u8 *restrict d, u8 *a, u8 *b, u8 *c) {
  d[0]=a[0]^b[0]^c[0]; d[1]=a[1]^b[1]^c[1]; d[2]=a[2]^b[2]^c[2]; d[3]=a[3]^b[3]^c[3];
}

/* stores blend <= 1 */
void blend(u8 *restrict d, u8 *a, u8 *b, u8 *m) { BLEND(0); BLEND(1); BLEND(2); BLEND(3); }

/* stores xor_key <= 1 */
void xor_key(u8 *p, u32 k) { p[0] ^= k; p[1] ^= k >> 8; p[2] ^= k >> 16; p[3] ^= k >> 24; }

/* stores xor_byte <= 1 */
void xor_byte(u8 *p, u8 k) { p[0] ^= k; p[1] ^= k; p[2] ^= k; p[3] ^= k; }

/* stores xor7 <= 2 */
void xor7(u8 *p) { p[0] ^= 1; p[1] ^= 2; p[2] ^= 3; p[3] ^= 4; p[4] ^= 5; p[5] ^= 6; p[6] ^= 7; }

/* stores mixed_ops <= 1 */
void mixed_ops(u8 *p) { p[0] |= 1; p[1] &= 0xf0; p[2] = ~p[2]; p[3] ^= 4; }

/* stores memset_tail <= 1 */
void memset_tail(u8 *p) { memset(p, 0, 6); p[6] = 1; p[7] = 2; }

/* stores memcpys <= 1 */
void memcpys(u8 *restrict p, u8 *q) { memcpy(p, q, 3); memcpy(p + 3, q + 3, 5); }

/* stores http <= 1 */
void http(char *p) { memcpy(p, "HTTP/", 5); p[5] = '1'; p[6] = '.'; p[7] = '1'; }

/* stores rec_init <= 2 */
void rec_init(struct rec *r) { *r = (struct rec){ "hello", 1, 2 }; }

/* stores clear_set <= 1 */
void clear_set(struct header *h) { *h = (struct header){}; h->port = 80; }

/* stores packed <= 1 */
void packed(struct pk *p) { p->a = 1; p->b = 2; p->c = 3; p->d = 4; }

/* stores if_else <= 3 */
void if_else(int c) { left[0] = 1; if (c) seen++; else right[0] = 3; left[1] = 2; }

/* stores nested <= 3 */
void nested(int c, int d) { left[0] = 1; if (c && d) { seen++; if (c > 4) seen += 2; } left[1] = 2; }

/* stores ternary <= 1 */
void ternary(struct header *h, int c) { h->kind = 1; h->flags = c ? 3 : 9; h->port = 80; h->tag = 0; }

/* stores in_loop2 <= 1 */
void in_loop2(u8 *p, u32 *s, int n) {
  for (int i = 0; i < n; i++) { u32 v = s[i]; *p++ = v >> 24; *p++ = v >> 16; *p++ = v >> 8; *p++ = v; };
}

/* loads get_le32 <= 1 */
u32 get_le32(u8 *p) { return p[0] | p[1] << 8 | p[2] << 16 | (u32)p[3] << 24; }

/* loads get_be32 <= 1 */
u32 get_be32(char *p) { return (p[0] & 255) << 24 | (p[1] & 255) << 16 | (p[2] & 255) << 8 | (p[3] & 255); }

/* loads get_add <= 1 */
u32 get_add(u8 *p) { return p[0] + p[1] * 256 + p[2] * 65536 + p[3] * 16777216u; }

/* loads get_horner <= 1 */
u64 get_horner(u8 *p) {
  u64 r = *p++; r = r << 8 | *p++; r = r << 8 | *p++; r = r << 8 | *p++; r = r << 8 | *p++; r = r << 8 | *p++;
  r = r << 8 | *p++; r = r << 8 | *p++; return r;
}

/* loads get_le24 <= 2 */
u32 get_le24(u8 *p) { return p[2] << 16 | p[1] << 8 | p[0]; }

/* loads get_le48 <= 2 */
u64 get_le48(u8 *p) {
  return p[0] | p[1] << 8 | p[2] << 16 | (u64)p[3] << 24 | (u64)p[4] << 32 | (u64)p[5] << 40;
}

/* loads get_words <= 1 */
u64 get_words(u32 *p) { return (u64)p[0] << 32 | p[1]; }

/* loads get_acc <= 1 */
u32 get_acc(u8 *p, u32 h) { h ^= p[0]; h ^= p[1] << 8; h ^= p[2] << 16; h ^= (u32)p[3] << 24; return h; }

/* loads get_or <= 1 */
u32 get_or(u8 *p, u32 h) { return h | p[0] | p[1] << 8; }

/* loads get_13 <= 1 */
u32 get_13(u8 *p) { return (p[0] & 0x1f) << 8 | p[1]; }

/* stores two_str <= 1 */
void two_str(void) { struct two m = { "0123456789a", "0123456789b" }; use(&m); }

/* stores crlf <= 1 */
void crlf(char *p) { memcpy(p, "HTTP/1.1 200 OK", 15); p[15] = '\r'; p[16] = '\n'; }

/* stores clears <= 1 */
void clears(struct out *o) { o->x = (struct in){}; o->y = (struct in){}; o->p = 0; o->q = 0; }

/* stores small_copies <= 1 */
void small_copies(struct rgba *restrict o, struct rgba *i) { o[0] = i[0]; o[1] = i[1]; }

/* stores b24 <= 1 */
void b24(struct b24 *p) { p->a = 1; p->b = 2; p->c = 3; }

/* stores bmix <= 1 */
void bmix(struct bmix *p, u8 v) { p->a = 1; p->c = v; p->e = 3; }

/* stores bp <= 2 */
void bp(struct bp *p, u64 v) { p->a = 1; p->b = v; p->c = 3; p->d = v; p->e = 9; }

/* stores swap_ints <= 1 */
void swap_ints(u32 *p) { u32 t = p[0]; p[0] = p[1]; p[1] = t; }

/* stores be16s <= 1 */
void be16s(u8 *p, u16 a, u16 b, u16 c, u16 d) {
  p[0]=a>>8; p[1]=a; p[2]=b>>8; p[3]=b; p[4]=c>>8; p[5]=c; p[6]=d>>8; p[7]=d;
}

/* stores utf8 <= 1 */
void utf8(u8 *p, u32 c) {
  p[0] = 0xf0 | c >> 18; p[1] = 0x80 | (c >> 12 & 63); p[2] = 0x80 | (c >> 6 & 63); p[3] = 0x80 | (c & 63);
}

/* stores layered <= 1 */
void layered(u8 *p, u64 v) { put32(p, v >> 32); put32(p + 4, v); }

/* stores gcursor <= 2 */
void gcursor(void) { left[pos++] = 1; left[pos++] = 2; left[pos++] = 3; left[pos++] = 4; }
