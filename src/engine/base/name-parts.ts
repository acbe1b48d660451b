// Takes an entry name apart at its slashes, for globs and for the rules on names.

// Two patterns, because one that can match anywhere is tried at every character of every name.
const UNTIDY_START = /^\.?(\/|$)/;
const UNTIDY_REST = /\/\.?(\/|$)/;

/** Without a trailing slash, and without the `.` and empty segments that some writers leave. The root is ''. */
export function tidyName(name: string): string {
  if (!UNTIDY_START.test(name) && !UNTIDY_REST.test(name)) return name;
  return name
    .split('/')
    .filter((segment) => segment !== '' && segment !== '.')
    .join('/');
}

/** For a name that is tidy apart from a folder's final slash. */
export function withoutSlash(name: string): string {
  return name[name.length - 1] === '/' ? name.slice(0, -1) : name;
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf('/'), 0));
}

/** Whether `folder`, with its final slash, is the path's own. V8 runs `startsWith` and `lastIndexOf` several times slower. */
export function liesDirectlyIn(path: string, folder: string): boolean {
  return path.slice(0, folder.length) === folder && path.indexOf('/', folder.length) < 0;
}
