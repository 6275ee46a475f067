/**
 * The command's compiled code is stored after a description of the build of Node that compiled it. V8 does not always
 * reject the code of another build, and then crashes on it.
 */
const { versions, platform, arch, config } = process;

/** The configuration tells apart two builds of one version, such as a distribution's and the official one. */
const DESCRIPTION = Buffer.from(JSON.stringify([versions, platform, arch, config]));
/** V8 copies code that is not aligned. */
const THIS_BUILD = Buffer.concat([DESCRIPTION], Math.ceil(DESCRIPTION.length / 8) * 8);

export function stamped(code: Buffer): Buffer {
  return Buffer.concat([THIS_BUILD, code]);
}

/** The code in a cache file, unless another build of Node wrote it. */
export function codeIn(cache: Buffer): Buffer | undefined {
  return THIS_BUILD.equals(cache.subarray(0, THIS_BUILD.length)) ? cache.subarray(THIS_BUILD.length) : undefined;
}
