/** Milliseconds since some fixed moment. Node takes longer to load `performance` than most passes take to run. */
export function now(): number {
  return typeof process === 'undefined' ? performance.now() : process.uptime() * 1000;
}
