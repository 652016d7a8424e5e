import { Command } from "commander";
import { type Flags, readSettings, type Settings } from "../../app/settings/read-settings.js";
import { LIMIT_SETTINGS, SETTINGS, type SettingDefinition } from "../../app/settings/settings.js";
import { printable } from "../../app/terminal.js";

const settings: SettingDefinition[] = Object.values(SETTINGS);
/** Settings that hold secrets have no flag, so the help lists their environment variables separately. */
const environmentOnlyHelp = settings.filter(({ flag }) => !flag).map(({ env, about }) => `  ${env.padEnd(18)}${about}`);

export const serveCommand: Command = new Command("serve")
  .summary("run the server")
  .description("Run the server, on the embedded PostgreSQL or on the one at DATABASE_URL.")
  .option("--demo", "serve example teams, policies and records, from a separate data folder")
  .addHelpText("after", `\nEnvironment only:\n${environmentOnlyHelp.join("\n")}`)
  .action(async (flags: Flags): Promise<void> => {
    const checked = readSettingsOrExit(flags);
    const { runServer: serve } = await import("../serve/run.js");
    await serve(checked);
  });

for (const { flag, env, about, default: defaultValue } of settings) {
  if (flag) serveCommand.option(flag, `${about} (${defaultValue ? `default: ${defaultValue}, ` : ""}env: ${env})`);
}
serveCommand.option(
  "--limit <name=value>",
  `change a limit (repeatable). The limits are: ${Object.keys(LIMIT_SETTINGS).join(", ")} (env: PAIL_LIMIT_PAGE_SIZE and so on)`,
  (pair, earlier: string[] = []) => [...earlier, pair],
);

function readSettingsOrExit(flags: Flags): Settings {
  try {
    return readSettings(flags, process.env);
  } catch (error) {
    const text = (error as Error).message.replace(/[^\n]+/g, (line) => `error: ${printable(line)}`);
    return serveCommand.error(text);
  }
}
