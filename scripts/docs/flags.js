// The flag reference, from the command's own definitions. It needs a build.
const cell = (text) => text.replace(/[|*<]/g, '\\$&');
const row = (term, meaning) => `| \`${term.replaceAll('|', '\\|')}\` | ${cell(meaning)} |`;

function sectionOf(command) {
  const help = command.createHelp();
  const flags = help.visibleOptions(command).filter(({ long }) => long !== '--help');
  return [
    `## ${command.name()}`,
    `\`${help.commandUsage(command)}\`: ${cell(command.description())}.`,
    [
      '| Argument or flag | Meaning |',
      '| --- | --- |',
      ...command.registeredArguments.map((argument) => row(argument.name(), argument.description)),
      ...flags.map((flag) => row(flag.flags, help.optionDescription(flag))),
    ].join('\n'),
  ].join('\n\n');
}

export async function flagPage() {
  const { createProgram } = await import('#internal/cli/program.js');
  const opening = "<!-- Generated from the command's definitions by `npm run docs`. -->\n\n# Commands and flags";
  return `${[opening, ...createProgram().commands.map(sectionOf)].join('\n\n')}\n`;
}
