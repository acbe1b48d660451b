// Orders package versions, for `minVersion`. docs/package-format.md states the rules.

/** Semantic Versioning, with any count of numbers and an optional `v`. */
const VERSION = /^v?(\d+(?:\.\d+)*)(?:-([\da-z-]+(?:\.[\da-z-]+)*))?(?:\+[\da-z.-]+)?$/i;

export interface Version {
  numbers: string[];
  prerelease: string[];
}

export function parseVersion(text: string): Version | undefined {
  const [, numbers, prerelease] = VERSION.exec(text) ?? [];
  return numbers ? { numbers: numbers.split('.'), prerelease: prerelease?.split('.') ?? [] } : undefined;
}

/** Negative if `left` is older, positive if it is newer. Missing numbers count as zero, so 1.2 equals 1.2.0. */
export function compareVersions(left: Version, right: Version): number {
  for (let index = 0; index < Math.max(left.numbers.length, right.numbers.length); index++) {
    const order = compareParts(left.numbers[index] ?? '0', right.numbers[index] ?? '0');
    if (order !== 0) return order;
  }
  // A release is newer than its prereleases.
  if (left.prerelease.length === 0 || right.prerelease.length === 0) {
    return right.prerelease.length - left.prerelease.length;
  }
  for (const [index, part] of left.prerelease.entries()) {
    const other = right.prerelease[index];
    const order = other === undefined ? 1 : compareParts(part, other);
    if (order !== 0) return order;
  }
  return left.prerelease.length - right.prerelease.length;
}

/** Numbers compare by value and come before words, which compare in ASCII order. */
function compareParts(left: string, right: string): number {
  const leftIsNumber = /^\d+$/.test(left);
  const rightIsNumber = /^\d+$/.test(right);
  if (leftIsNumber && rightIsNumber) return Math.sign(Number(BigInt(left) - BigInt(right)));
  if (leftIsNumber !== rightIsNumber) return leftIsNumber ? -1 : 1;
  return left === right ? 0 : left < right ? -1 : 1;
}
