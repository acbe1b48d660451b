// The command on a real pseudo-terminal, which Python provides.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMMAND } from '../support/command.js';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const TERMINAL = `
import json, os, pty, sys
answers = json.loads(sys.argv[1])
pid, terminal = pty.fork()
if pid == 0:
    os.execvp('sh', ['sh', '-c', sys.argv[2]])
screen = b''
try:
    while piece := os.read(terminal, 4096):
        screen += piece
        if answers and screen.endswith((b'Password: ', b'Once more: ')):
            os.write(terminal, answers.pop(0).encode())
except OSError:
    pass
print(json.dumps({'screen': screen.decode(), 'status': os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}))
`;

/** Runs a shell line in which `zipflume` is the command, typing each answer at a prompt. */
function onTerminal(cwd, line, answers = []) {
  const script = `zipflume() { "$NODE" "$COMMAND" "$@"; }; ${line}`;
  return JSON.parse(
    run('python3', ['-c', TERMINAL, JSON.stringify(answers), script], {
      cwd,
      env: { NODE: process.execPath, COMMAND },
    }),
  );
}

test('a progress bar shows the rate and the time left, and is erased at the end', needs('python3'), (t) => {
  const cwd = writeTree(scratch(t), { 'big.txt': prose(2_000_000) });
  for (const line of ['zipflume zip a.zip big.txt', 'zipflume unzip a.zip -d out']) {
    const { screen, status } = onTerminal(cwd, line);
    assert.equal(status, 0);
    assert.match(screen, /\[[#-]{24}\] \d+% {2}[\d.]+ \w+ of 2\.0 MB {2}[\d.]+ \w+\/s/);
    assert.match(screen.split('\r\x1b[K').at(-1), /^(Wrote|Extracted) [^\r]+\r\n$/);
  }
  assert.equal(onTerminal(cwd, 'zipflume zip -q b.zip big.txt').screen, '');
});

test(
  'a password is asked for without echo, also when the archive comes on standard input',
  needs('python3', '7z'),
  (t) => {
    const cwd = writeTree(scratch(t), { 'note.txt': 'for your eyes only' });
    const made = onTerminal(cwd, 'zipflume zip --encrypt a.zip note.txt', ['sesame\r', 'sesame\r']);
    assert.equal(String(run('7z', ['x', '-so', '-psesame', 'a.zip'], { cwd })), 'for your eyes only');
    const opened = onTerminal(cwd, 'cat a.zip | zipflume unzip - -d out', ['sesame\r']);
    assert.equal(readFileSync(join(cwd, 'out/note.txt'), 'utf8'), 'for your eyes only');
    assert.doesNotMatch(made.screen + opened.screen, /sesame/);

    const interrupted = onTerminal(cwd, 'zipflume unzip a.zip -d none', ['\x03']);
    assert.deepEqual(
      [interrupted.status, interrupted.screen.includes('ABORTED'), existsSync(join(cwd, 'none'))],
      [1, true, false],
    );
    const mistyped = onTerminal(cwd, 'zipflume zip --encrypt b.zip note.txt', ['sesame\r', 'seasme\r']);
    assert.deepEqual([mistyped.status, existsSync(join(cwd, 'b.zip'))], [1, false]);
  },
);

test('an archive is not written to a terminal', needs('python3'), (t) => {
  const { screen, status } = onTerminal(writeTree(scratch(t), { 'a.txt': 'a' }), 'zipflume zip - a.txt');
  assert.deepEqual([status, screen.includes('Redirect standard output')], [2, true]);
});
