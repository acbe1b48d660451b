// What the user can do about an error or a warning. It is kept apart from the facts, because the library words it with
// options and the command with flags.

/** An option of the library, with the value that it should have if that matters. */
export interface OptionUse {
  option: string;
  value?: string | boolean | undefined;
}

/** A sentence, with the options that it names as data. */
export interface Remedy {
  parts: readonly (string | OptionUse)[];
  /** Set if it means nothing to a user of the command. */
  forPrograms?: boolean;
}

export function option(name: string, value?: string | boolean): OptionUse {
  return { option: name, value };
}

/** As in: remedy`To allow that, raise ${option('maxSize')}.` */
export function remedy(texts: TemplateStringsArray, ...values: (string | OptionUse)[]): Remedy {
  return { parts: texts.flatMap((text, index) => [text, values[index] ?? '']) };
}

/** A remedy that names a call of the library. */
export function remedyInCode(sentence: string): Remedy {
  return { parts: [sentence], forPrograms: true };
}

export function wordRemedy({ parts }: Remedy, spell: (use: OptionUse) => string): string {
  return parts.map((part) => (typeof part === 'string' ? part : spell(part))).join('');
}

function asInCode({ option, value }: OptionUse): string {
  if (value === undefined) return option;
  return `${option}: ${typeof value === 'string' ? `'${value}'` : value}`;
}

/** The two halves of a message. */
export interface Explanation {
  facts: string;
  remedy?: Remedy | undefined;
}

/** Kept beside errors and warnings, so that it does not show when they are logged or compared. */
const explanations = new WeakMap<object, Explanation>();

/** Has `make` build an error or a warning around the library's message, and remembers the halves of that message. */
export function explained<Made extends object>({ facts, remedy }: Explanation, make: (message: string) => Made): Made {
  const made = make(remedy ? `${facts} ${wordRemedy(remedy, asInCode)}` : facts);
  if (remedy) explanations.set(made, { facts, remedy });
  return made;
}

export function explanationOf(problem: { message: string }): Explanation {
  return explanations.get(problem) ?? { facts: problem.message };
}
