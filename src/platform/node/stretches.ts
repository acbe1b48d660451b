// How what is left of a walk is described and cut up, so that several threads can scan it side by side.

/** About 3 ms of system calls. Stretches are cut to half of it, so that most end within one scan. */
export const ITEMS_PER_SCAN = 512;

/** Some items of one folder that follow each other. */
export interface Siblings {
  /** Empty for the root, or else with a final slash. */
  folder: string;
  /** Joined by NUL, so that a million names are few strings. Undefined for all of a folder that is yet to be listed. */
  names: string | undefined;
  /** Where links are followed, the identities of this folder and those around it. */
  outer: string[];
}

/** A stretch of the walk: these items, and all below them. */
export type Stretch = Siblings[];

/** A folder that a scan is in, or has yet to get to. */
export interface OpenFolder extends Omit<Siblings, 'names'> {
  names: string[] | undefined;
  next: number;
  /** How many items the scan had visited when it took the first of these names. */
  visitedBefore: number;
}

/** Cuts what is left into stretches of about equal work, taking each item to be like its siblings so far. */
export function cutRest(folders: readonly OpenFolder[], visited: number): Stretch[] {
  const rest: Stretch[] = [];
  let room = 0;
  const add = (siblings: Siblings, weight: number): void => {
    rest.at(-1)?.push(siblings);
    room -= weight;
  };
  const startStretch = (): void => {
    rest.push([]);
    room = ITEMS_PER_SCAN / 2;
  };
  for (const { folder, names, outer, next, visitedBefore } of folders) {
    if (!names) {
      startStretch();
      add({ folder, names, outer }, Infinity);
      continue;
    }
    const weight = next === 0 ? 1 : (visited - visitedBefore) / next;
    for (let start = next; start < names.length; ) {
      if (room <= 0) startStretch();
      const some = names.slice(start, start + Math.ceil(room / weight));
      add({ folder, names: some.join('\0'), outer }, some.length * weight);
      start += some.length;
    }
  }
  return rest;
}
