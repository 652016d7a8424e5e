import { Command, CommanderError } from "commander";
import { printable } from "../app/terminal.js";
import { packageVersion } from "./package-root.js";

/** Runs the command line, and sets the exit code: 1 for a failure, and 2 for wrong usage. */
export async function runProgram(commands: readonly Command[], argv: readonly string[]): Promise<void> {
  const program = new Command("pail")
    .description("A store for logs and events, guarded by Grail-style policies, with tools to check those policies.")
    .version(packageVersion())
    .showHelpAfterError("Add --help for the usage.")
    .exitOverride();
  for (const command of commands) program.addCommand(command.copyInheritedSettings(program));

  // A program such as `head` may close the pipe before all output is written, which is not a failure.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
    process.exit();
  });

  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
    } else {
      const message = error instanceof Error ? error.message : String(error);
      process.stderr.write(`pail: ${message.split("\n").map(printable).join("\n")}\n`);
      process.exitCode = 1;
    }
  }
}
