/** The bounds on what the reader accepts. Each lies above real use; input past one is refused by name. */
export const LIMITS = {
  /** Bytes in one input file. */
  fileSize: 2 ** 28,
  /** Depth of nested types, initializers, expressions and memory references. */
  nesting: 256,
  /** Bytes in one object or constant offset, so that every bit offset is an exact JavaScript number. */
  objectSize: 2 ** 46,
  /** Elements that one `[first ... last]` designator fills. */
  initializerRange: 2 ** 20,
} as const;
