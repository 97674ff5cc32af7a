import { Command, Option } from 'commander';
import { flagOf, type Setting, variableOf } from '../../settings/setting.js';
import { SETTING_GROUPS, SETTINGS } from '../../settings/table.js';
import { loadServer } from '../load-server.js';

/** Past the drain time, how long the parts get to close before the process ends regardless. */
const CLOSE_SECONDS = 3;

function optionOf(name: string, setting: Setting): Option {
  const { placeholder, repeats } = setting;
  const notes = [`env: ${variableOf(name)}`];
  if (repeats) notes.unshift('repeatable');
  else if (setting.default !== undefined) notes.unshift(`default: ${setting.default}`);
  const option = new Option(`${flagOf(name)} <${placeholder}>`, `${setting.description} (${notes.join(', ')})`);
  return repeats ? option.argParser((value, earlier: string[] = []) => [...earlier, value]) : option;
}

/** A flag outranks its variable, and an empty variable counts as unset. */
function givenSettings(flags: Record<string, unknown>): Record<string, unknown> {
  const entries = Object.keys(SETTINGS).map((name) => [
    name,
    flags[name] ?? (process.env[variableOf(name)] || undefined),
  ]);
  return Object.fromEntries(entries);
}

async function serve(flags: Record<string, unknown>): Promise<void> {
  const given = givenSettings(flags);
  const { startServer } = await loadServer();
  const signalled = new Promise<void>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve());
  });
  void signalled.then(() => {
    const drainSeconds = Number(given.drainSeconds ?? SETTINGS.drainSeconds.default);
    setTimeout(() => process.exit(1), (drainSeconds + CLOSE_SECONDS) * 1000).unref();
    // A second Ctrl-C means now. npm passes the first one on a moment after the terminal has sent it too.
    setTimeout(() => process.on('SIGINT', () => process.exit(130)), 200).unref();
  });
  const server = await startServer(given);
  await signalled;
  await server.close();
}

export const serveCommand = new Command('serve').description('run the server').action(serve);
for (const [heading, table] of Object.entries(SETTING_GROUPS)) {
  serveCommand.optionsGroup(`${heading}:`);
  for (const [name, setting] of Object.entries<Setting>(table)) serveCommand.addOption(optionOf(name, setting));
}
