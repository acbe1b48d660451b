// Remembers the links of an archive, to warn of those that lead outside it: extracting refuses them by default, and
// that is better learnt now than on another machine.
import { quote } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import type { Warnings } from '../base/warnings.js';
import { leavesTree } from '../format/link-targets.js';
import type { Lane } from '../pool/lane.js';

export class StoredLinks {
  readonly #targets = new Map<string, string>();
  readonly #decoder = new TextDecoder();

  add(name: string, target: Uint8Array): void {
    this.#targets.set(name, this.#decoder.decode(target));
  }

  /** Only at the end can this be told, since a link may lead through one that is added later. */
  async warnOfEscapes(lane: Lane): Promise<void> {
    for (const [name, target] of this.#targets) {
      if (leavesTree(name, (path) => this.#targets.get(path), false)) warn(lane.warnings, name, target);
      await lane.yieldIfDue();
    }
  }
}

function warn(warnings: Warnings, name: string, target: string): void {
  const problem = `is a link to ${quote(target)}, which leads outside the archive, so extracting refuses it by default.`;
  warnings.addForEntry('UNSAFE_LINK', name, problem, remedy`To store what it leads to, set ${option('followLinks')}.`);
}
