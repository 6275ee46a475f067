const { versions, platform, arch, config } = process;

/** Tells apart two builds of one version, such as a distribution's and the official one. */
function digestOf(text: string): string {
  let digest = 0;
  for (let at = 0; at < text.length; at++) digest = (Math.imul(digest, 31) + text.charCodeAt(at)) >>> 0;
  return digest.toString(16);
}

/**
 * The name of the file that holds the command's compiled code for this very build of Node. V8 does not always reject
 * the code of another build, and then crashes on it.
 */
export const CODE_CACHE = `command-${versions.node}-${platform}-${arch}-${digestOf(JSON.stringify([versions, config]))}.cache`;
