// Judges where a symbolic link leads, from the names and targets alone.

/** Linux gives up after 40 links, macOS after 32 and Windows after 63. A longer chain leads nowhere. */
const MOST_LINKS = 64;

/** The target of the link at a path in the tree, or undefined for anything else. */
export type TargetAt = (path: string) => string | undefined;

/** Whether following `path`, as the system would, ever steps outside the tree. */
export function leavesTree(path: string, targetAt: TargetAt, windows: boolean): boolean {
  return followLinks(path, targetAt, windows) === undefined;
}

/** Where `path` leads, or undefined once it steps outside the tree. A dangling link is judged by where it would lead. */
export function followLinks(path: string, targetAt: TargetAt, windows: boolean): string | undefined {
  const reached: string[] = [];
  const ahead = path.split('/').reverse();
  let followed = 0;
  for (let segment = ahead.pop(); segment !== undefined && followed <= MOST_LINKS; segment = ahead.pop()) {
    if (segment === '' || segment === '.') continue;
    if (segment === '..') {
      if (reached.pop() === undefined) return undefined;
      continue;
    }
    const target = targetAt([...reached, segment].join('/'));
    if (target === undefined) reached.push(segment);
    else if (windows ? /^[\\/]|:/.test(target) : target.startsWith('/')) return undefined;
    else {
      ahead.push(...target.split(windows ? /[\\/]/ : '/').reverse());
      followed++;
    }
  }
  return reached.join('/');
}
