/** The entry of the bundle that `quick-loader.ts` runs. */
import { command as check } from "./commands/check.js";
import { command as fmt } from "./commands/fmt.js";
import { runProgram } from "./program.js";

export function run(argv: readonly string[]): Promise<void> {
  return runProgram([check, fmt], argv);
}
