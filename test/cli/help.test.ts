import { expect, test } from 'vitest';
import { makeProgram } from '../../src/cli/options/program.js';
import { keyfold } from '../support/cli.js';

/** Every command and subcommand, with the words that name it. */
function commandsOf(command, words = []) {
  return [{ words, command }, ...command.commands.flatMap((each) => commandsOf(each, [...words, each.name()]))];
}

/** Parses the arguments without running anything, and returns the name of the command that would run. */
function parse(args) {
  const program = makeProgram({ stdout: process.stdout, stderr: process.stderr });
  let chosen: string;
  for (const { words, command } of commandsOf(program)) {
    if (command.commands.length > 0) continue;
    command.action(() => {
      chosen = words.join(' ');
    });
  }
  program.parse(args, { from: 'user' });
  return chosen;
}

const COMMANDS = commandsOf(makeProgram({})).map(({ words, command }) => [words.join(' '), words, command]);

test.each(COMMANDS)('the help of keyfold %s starts with two or three examples that parse', async (name, words) => {
  const [heading, ...examples] = (await keyfold([...words, '--help'])).stdout.split('\n\n')[0].split('\n');
  expect(heading).toBe('Examples:');
  expect([2, 3]).toContain(examples.length);
  for (const example of examples) {
    const [program, ...args] = example.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", ''));
    expect(program).toBe('keyfold');
    expect(parse(args)).toMatch(new RegExp(`^${name}`));
  }
});

test.each(COMMANDS.slice(1))('every flag of keyfold %s is in a group', (_name, _words, command) => {
  expect(command.options.filter((option) => !option.helpGroupHeading).map(({ long }) => long)).toEqual([]);
});
