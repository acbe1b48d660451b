// The options of an extraction that decide what is taken and where it goes. A case holds them as plain data.

/** The warnings about flaws of an archive that `strict` refuses. */
export const FLAW_WARNINGS = [
  ...[
    'UNTIDY_NAME',
    'WRONG_COUNT',
    'HEADER_MISMATCH',
    'WRAPPED_SIZE',
    'FOLDER_WITH_SIZE',
    'MISSING_DESCRIPTOR',
    'UNLISTED_INDEX',
    'DUPLICATE_NAME',
  ],
];

/** Useful ones, and ones that a careless caller might write. */
export const RENAMES = {
  lowerCase: (name) => name.toLowerCase(),
  flatten: (name) => (name.endsWith('/') ? undefined : name.split('/').at(-1)),
  deeper: (name) => `new/${name}`,
  underLink: (name) => (name === 'link' ? name : `link/${name}`),
  climb: (name) => (name.endsWith('a') ? `../outside/${name}` : name),
  absolute: (name) => (name.endsWith('a') ? `/${name}` : name),
};

const CHOICES = {
  strict: [true],
  duplicates: ['refuse', 'first', 'last'],
  links: ['inside', 'any', 'any', 'skip'],
  strip: [1, 1, 2],
  rename: Object.keys(RENAMES),
};
const ODDS = { strict: 0.2, duplicates: 0.6, links: 0.6, strip: 0.2, rename: 0.2 };

export function someChoices(random) {
  const chosen = Object.entries(CHOICES).filter(([name]) => random.chance(ODDS[name]));
  return Object.fromEntries(chosen.map(([name, values]) => [name, random.pick(values)]));
}

export const optionsOf = (choices) => ({ ...choices, rename: RENAMES[choices.rename] });
