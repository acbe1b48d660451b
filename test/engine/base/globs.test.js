// Globs mean what picomatch says, and take time in proportion to the name.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import picomatch from 'picomatch';
import { unzipBytes, zipBytes } from 'zipflume';
import { graphOf } from '#internal/engine/base/glob-graph.js';
import { compileGlobs, foldersOfGlobs } from '#internal/engine/base/globs.js';
import { parentOf, tidyName } from '#internal/engine/base/name-parts.js';

const OPTIONS = { dot: true, nonegate: true, windows: false };
const RUNS = Number(process.env.GLOB_RUNS ?? 600);

/** The meaning of one pattern, with picomatch asked about the name and each of its folders. */
function judgeOf(pattern, plainNames) {
  if (pattern === '') return () => false;
  const glob = tidyName(pattern);
  const anyDepth = !/\/./.test(pattern) && (plainNames === 'anywhere' || /[*?{]/.test(glob));
  const matches = picomatch(glob || '**', OPTIONS);
  return (name) => {
    const own = tidyName(name);
    for (let path = pattern.endsWith('/') && !name.endsWith('/') ? parentOf(own) : own; path; path = parentOf(path))
      if (matches(anyDepth ? path.slice(path.lastIndexOf('/') + 1) : path)) return true;
    return false;
  };
}

const joined = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((list) => list.join(''));
const COMMON =
  'a b . / / * * ** **/ ? [ab] [^a] {a,b} {a,} {1..3} !(a) !(*.b) +(a|b) *(ab) @(a|b) ?(a) (a) [[:digit:]]';
const ODD = 'a b 1 . .. / * ** ? [ ] { } , ( ) (a) | ! !( + @ $ ^ - \\ \\b \\1 \\c \\x61 " é \n (?= (?! (?<! :';
const PLAIN = 'a b . .. / + @ $ ^ ! - , é \n (a) (1) # ~';

for (const [kind, pieces, letters] of [
  ['everyday globs', COMMON, 'a a b b 2 . . / /'],
  ['stray signs', ODD, 'a a b 1 . . / / + \\ ( ) \n é'],
  ['plain names', PLAIN, 'a b 1 . / + @ $ ^'],
]) {
  test(`${kind} match what picomatch matches`, async () => {
    const patterns = fc.array(joined(pieces.split(' '), 6), { minLength: 1, maxLength: 3 });
    const names = fc.array(joined(letters.split(' '), 7), { minLength: 12, maxLength: 12 });
    let hits = 0;
    const property = async (list, others, plainNames) => {
      const match = await compileGlobs(list, plainNames);
      const judges = list.map((pattern) => judgeOf(pattern, plainNames));
      const near = list.flatMap((text) => [text, `a/${text}/b`, text.replace(/[()*\\]/g, ''), text.slice(0, -1)]);
      const all = [...others, ...near];
      for (const name of all) {
        const expected = judges.findIndex((judge) => judge(name));
        assert.equal(match(name), expected, JSON.stringify(name));
        if (expected >= 0) hits++;
      }
      for (const [index, judge] of judges.entries()) assert.equal(match.hasMatched(index), all.some(judge));
    };
    await fc.assert(fc.asyncProperty(patterns, names, fc.constantFrom('anywhere', 'at-root'), property), {
      seed: 7,
      numRuns: RUNS,
    });
    assert.ok(hits > RUNS);
  });
}

test('no everyday glob is left to a backtracking expression', () => {
  const hasGraph = (glob) => glob === '' || graphOf(picomatch.makeRe(glob, OPTIONS).source) !== undefined;
  const isValid = (glob) => glob === '' || picomatch.makeRe(glob, OPTIONS).source !== '$^';
  fc.assert(fc.property(joined(COMMON.split(' '), 6).filter(isValid), hasGraph), { seed: 7, numRuns: RUNS });
});

// Backtracking would take years over these, so the test ends only if the time is linear.
test('a hostile name is matched like any other', async () => {
  const long = '_'.repeat(60_000);
  const deep = 'a/'.repeat(30_000);
  for (const [glob, name, ending] of [
    ['*_*_*_*_*_*.csv', long, '.csv'],
    ['x*_*_*_*_*_*', `y${long}`, '/x_____'],
    ['+(_|__x|_*)!(a*b)y', long, 'y'],
    ['**/a/**/a/**/a/**/a/**/b', deep, 'b'],
  ]) {
    const match = await compileGlobs(glob, 'anywhere');
    assert.deepEqual([match(name), match(name + ending)], [-1, 0], glob);
  }
  const archive = await zipBytes([[long, '']], { exclude: '*_*_*_*_*_*.csv' });
  assert.equal((await unzipBytes(archive, { exclude: '*_*_*_*_*_*.csv' })).size, 1);
});

test('many plain names choose their entries', async () => {
  const names = Array.from({ length: 12_000 }, (_, index) => `@d${index % 50}/photo (${index}).jpg`.slice(index % 2));
  const wanted = names.filter((_, index) => index % 4 === 1);
  const archive = await zipBytes(
    names.map((name) => [name, '']),
    { include: names.filter((_, index) => index % 2 === 1) },
  );
  assert.deepEqual([...(await unzipBytes(archive, { include: wanted })).keys()], wanted);
});

test('a walk enters the folders above and below what is included, and no others', () => {
  const mayHold = foldersOfGlobs(['a/b/*.js', 'c/d']);
  assert.deepEqual(['a', 'a/b', 'a/b/x', 'c', 'c/d/e', 'ab', 'a/c', 'c/de'].map(mayHold), [
    ...Array(5).fill(true),
    ...Array(3).fill(false),
  ]);
  assert.ok(foldersOfGlobs(['*.js'])('any/where'));
});
