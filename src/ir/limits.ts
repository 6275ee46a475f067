/** The bounds on what the reader accepts. Each lies above real use; input past one is refused by name. */
export const LIMITS = {
  /** Bytes in one input file. */
  fileSize: 2 ** 28,
  /** Depth of nested types, initializers, expressions and memory references. */
  nesting: 256,
  /** Bytes in one object or constant offset, so that every bit offset is an exact JavaScript number. */
  objectSize: 2 ** 46,
  /** Types in the spelling of one type, once its typedefs are written out. */
  typeParts: 2 ** 12,
  /** Elements that the `[first ... last]` designators of one file fill together. */
  initializerRange: 2 ** 22,
} as const;
