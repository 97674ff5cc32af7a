import { Command } from 'commander';
import type { FitserveClient } from '../../clients/typescript/index.js';
import { addConnectionFlags, type ConnectionFlags, withClient } from './connect.js';

export interface ListingFlags extends ConnectionFlags {
  json?: boolean;
}

/** A command that needs only a client, its positional arguments and its flags. `usage` is like `show <name>`. */
export function clientCommand<Flags = object>(
  usage: string,
  description: string,
  action: (client: FitserveClient, args: string[], flags: Flags & ListingFlags) => Promise<unknown>,
): Command {
  const [name, ...parameters] = usage.split(' ');
  const command = new Command(name).description(description).option('--json', 'print the result as JSON');
  for (const parameter of parameters) command.argument(parameter);
  return addConnectionFlags(command)
    .optionsGroup('Options:')
    .action(async () => {
      const flags = command.opts() as Flags & ListingFlags;
      await withClient(flags, (client) => action(client, command.args, flags));
    });
}
