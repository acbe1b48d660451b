// The hidden names under which zipflume keeps unfinished work, and the test that tells them from a user's files.

/** A hidden name that no other run picks. Callers create it exclusively, so it need not be hard to guess. */
export function temporaryName(): string {
  return `.zipflume-${process.pid}-${Math.random().toString(36).slice(2, 10).padEnd(8, '0')}.tmp`;
}

const FILE_OR_FOLDER = /^\.zipflume-[1-9]\d*-[\da-z]{8}\.tmp$/;
const INSTALL_FOLDER = /^\.zipflume-[\da-f]{12}-[\da-f]{12}-[1-9]\d*-\d+-[\da-f]{8}(?:\.old)?(?:\.trash)?$/;

/** Whether the last part of a path is one that some run of zipflume, live or dead, gave to its unfinished work. */
export function isTemporaryName(name: string): boolean {
  return name.startsWith('.zipflume-') && (FILE_OR_FOLDER.test(name) || INSTALL_FOLDER.test(name));
}
