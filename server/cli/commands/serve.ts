import { Command } from "commander";
import { type Flags, readSettings, type Settings } from "../../app/settings/read-settings.js";
import { LIMIT_SETTINGS, SETTINGS, type Setting } from "../../app/settings/settings.js";
import { printable } from "../../core/terminal.js";

const settings: Setting[] = Object.values(SETTINGS);
const secrets = settings.filter(({ flag }) => !flag).map(({ env, about }) => `  ${env.padEnd(18)}${about}`);

export const command: Command = new Command("serve")
  .summary("run the server")
  .description("Run the server, on the embedded PostgreSQL or on the one at DATABASE_URL.")
  .option("--demo", "serve example teams, policies and records, from a data folder of their own")
  .addHelpText("after", `\nEnvironment only:\n${secrets.join("\n")}`)
  .action(async (flags: Flags): Promise<void> => {
    const checked = check(flags);
    const { serve } = await import("../serve/run.js");
    await serve(checked);
  });

for (const { flag, env, about, default: initial } of settings) {
  if (flag) command.option(flag, `${about} (${initial ? `default: ${initial}, ` : ""}env: ${env})`);
}
command.option(
  "--limit <name=value>",
  `change a limit; may be repeated: ${Object.keys(LIMIT_SETTINGS).join(", ")} (env: PAIL_LIMIT_PAGE_SIZE and so on)`,
  (pair, earlier: string[] = []) => [...earlier, pair],
);

function check(flags: Flags): Settings {
  try {
    return readSettings(flags, process.env);
  } catch (error) {
    const problems = (error as Error).message.split("\n");
    return command.error(problems.map((problem) => `error: ${printable(problem)}`).join("\n"));
  }
}
