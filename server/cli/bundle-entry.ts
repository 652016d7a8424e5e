/** The entry point of the bundle of `pail check` and `pail fmt`. bundle-loader.ts explains why the bundle exists. */
import { checkCommand } from "./commands/check.js";
import { fmtCommand } from "./commands/fmt.js";
import { runProgram } from "./program.js";

export function runBundledCommand(argv: readonly string[]): Promise<void> {
  return runProgram([checkCommand, fmtCommand], argv);
}
