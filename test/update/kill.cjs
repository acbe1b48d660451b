// Preloaded into a process to kill it before a call that changes the file system. KILL_AT is the call's number.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');

let count = 0;
let isRemoving = false;

for (const name of ['mkdir', 'writeFile', 'rename', 'symlink', 'rmdir', 'unlink']) {
  const original = fs.promises[name];
  fs.promises[name] = (...args) => {
    // Removing one thing from the trash is like removing the next, so only the first of a series counts.
    const wasRemoving = isRemoving;
    isRemoving = /\.trash/.test(args[0]);
    if (!(isRemoving && wasRemoving) && ++count === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL');
    return original(...args);
  };
}
syncBuiltinESMExports();
