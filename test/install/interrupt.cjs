// Preloaded into a process to stop it before a call that changes the file system. STOP_AT is the call's number, or
// "switch" for the rename that moves the new tree in. STOP_BY is "kill", or "wait" to wait for standard input to end.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');

const { STOP_AT, STOP_BY = 'kill' } = process.env;
let count = 0;

for (const name of ['mkdir', 'writeFile', 'rename', 'rmdir', 'unlink']) {
  const original = fs.promises[name];
  fs.promises[name] = async (...args) => {
    // Removing one file is like removing the next, so only the old version's last file counts as a step.
    if (/\.trash./.test(args[0]) && !String(args[0]).endsWith('part')) return original(...args);
    const isSwitch = name === 'rename' && String(args[0]).endsWith('tree');
    if (String(++count) === STOP_AT || (isSwitch && STOP_AT === 'switch')) {
      if (STOP_BY === 'kill') process.kill(process.pid, 'SIGKILL');
      fs.writeSync(1, 'waiting\n');
      if (!process.stdin.readableEnded) await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    }
    return original(...args);
  };
}
syncBuiltinESMExports();
