// The command `sign`.
import type { Command } from 'commander';
import { addOutputFlags } from '../flags.js';
import { type OutputFlags, runCommand } from '../run.js';

interface SignFlags extends OutputFlags {
  key: string;
  force?: boolean;
}

export function addSign(program: Command): void {
  const command = program
    .command('sign')
    .description('write a detached signature of a file to FILE.sig, which openssl verifies too')
    .argument('<file>', 'the file to sign')
    .requiredOption('--key <pem>', 'a private Ed25519, ECDSA or RSA key')
    .option('--force', 'replace an existing signature');
  addOutputFlags(command).action((file: string, flags: SignFlags) =>
    runCommand(flags, async (run) => {
      const { signFile } = await import('../../signing/sign-file.js');
      const signature = await signFile(file, flags.key, { force: flags.force, signal: run.signal });
      await run.report({ signature }, `Wrote ${signature}`);
    }),
  );
}
