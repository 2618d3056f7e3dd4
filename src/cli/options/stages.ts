/** `--then` ends a stage. The flags that shape a query then start afresh, and all others hold for the whole command. */

import type { Command, OptionValues } from 'commander';

export interface Staged<Shared, Stage> {
  readonly shared: Shared;
  readonly stages: readonly Stage[];
}

/** `addFlags` adds the flags that belong to a stage. The result gives the flags once they are parsed. */
export function addStages(
  command: Command,
  addFlags: (command: Command) => void,
): () => Staged<OptionValues, OptionValues> {
  const before = command.options.length;
  addFlags(command);
  const names = [...command.options.slice(before).map((option) => option.attributeName()), 'derivedLast'];
  const stages: OptionValues[] = [];
  const endStage = (): void => {
    stages.push(Object.fromEntries(Object.entries(command.opts()).filter(([name]) => names.includes(name))));
    for (const name of names) delete command.opts()[name];
  };
  command
    .optionsGroup('Several steps:')
    .option('--then', 'start another query on the result so far, with its own joins, filters, groups and sorting')
    .on('option:then', endStage)
    // A --derive that is typed after an aggregate is likely meant for its result.
    .on('option:derive', (text: string) => {
      const { agg, derivedLast = [] } = command.opts();
      if (agg) command.setOptionValue('derivedLast', [...derivedLast, text]);
    });
  return () => {
    endStage();
    // An object with a property `then` could be mistaken for a promise.
    const { then: _, ...shared } = command.opts();
    return { shared, stages };
  };
}
