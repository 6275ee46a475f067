/** Whether a name matches a shell pattern with `*`, `?` and `[a-z]`, in time proportional to their lengths' product. */
export function matchesGlob(pattern: string, name: string): boolean {
  const parts = pattern.match(/\[[!^]?[^\]]+\]|./gs) ?? [];
  let part = 0;
  let afterStar = -1;
  let starEnd = 0;
  for (let at = 0; at < name.length; ) {
    if (parts[part] === '*') {
      afterStar = ++part;
      starEnd = at;
    } else if (part < parts.length && matchesCharacter(parts[part], name[at])) {
      part++;
      at++;
    } else if (afterStar >= 0) {
      part = afterStar;
      at = ++starEnd;
    } else return false;
  }
  return parts.slice(part).every((rest) => rest === '*');
}

function matchesCharacter(part: string, character: string): boolean {
  if (part.length === 1) return part === '?' || part === character;
  const negated = part[1] === '!' || part[1] === '^';
  const ranges = part.slice(negated ? 2 : 1, -1).match(/.-.|./gs) ?? [];
  return negated !== ranges.some((range) => range[0] <= character && character <= range[range.length - 1]);
}
