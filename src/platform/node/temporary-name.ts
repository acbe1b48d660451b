/** A hidden name that no other run picks. Callers create it exclusively, so it need not be hard to guess. */
export function temporaryName(): string {
  return `.zipflume-${process.pid}-${Math.random().toString(36).slice(2, 10)}.tmp`;
}
