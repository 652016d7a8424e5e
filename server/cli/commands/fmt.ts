import { Command } from "commander";
import { printable, wantsColor } from "../../app/terminal.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { formatBoundary, formatPolicy } from "../../policy/syntax/format.js";
import { parseBoundary, parsePolicy } from "../../policy/syntax/parser.js";
import { detectFileKind, isTemplate, WORKSPACE_FILE_NAME } from "../../workspace/file-kind.js";
import { type CheckInput, findInputs, readInput, writeInput } from "../check/inputs.js";
import { renderText } from "../check/text.js";
import { pluralize } from "../plural.js";

interface Options {
  check?: boolean;
  stdinFilename?: string;
}

/** The most errors that are shown for one file. `pail check` lists them all. */
const MAX_ERRORS_SHOWN = 20;

export const fmtCommand: Command = new Command("fmt")
  .summary("format policies and boundaries")
  .description("Format policy and boundary files in place.")
  .argument("<path...>", "files and folders, or - to format standard input to standard output")
  .option("--check", "change nothing; list the files that would change, and fail if there are any")
  .option("--stdin-filename <name>", "treat standard input as this file (default: as a policy)")
  .action(async (paths: string[], { check = false, stdinFilename }: Options): Promise<void> => {
    const isFormattable = (name: string): boolean => ["policy", "boundary"].includes(detectFileKind(name) ?? "");
    const inputs = await findInputs(fmtCommand, paths, isFormattable, stdinFilename);
    const unsupported = inputs.find(
      ({ name }) => !isFormattable(name) && (detectFileKind(name) || WORKSPACE_FILE_NAME.test(name)),
    );
    if (unsupported)
      fmtCommand.error(
        `error: ${printable(unsupported.name)} is not a policy or boundary file, so it cannot be formatted`,
      );
    const outcomes = inputs.map((input) => formatInput(input, check));
    const changed = outcomes.filter((outcome) => outcome === "changed").length;
    const broken = outcomes.filter((outcome) => outcome === "broken").length;
    const brokenNote = broken > 0 ? ` ${broken} with errors cannot be formatted.` : "";
    if (inputs.some((input) => !input.stdin))
      process.stderr.write(
        `${changed} of ${pluralize(inputs.length, "file")} ${check ? "would change" : "changed"}.${brokenNote}\n`,
      );
    if (broken > 0 || (check && changed > 0)) process.exitCode = 1;
  });

function formatInput(input: CheckInput, check: boolean): "changed" | "same" | "broken" {
  const { name, stdin } = input;
  const read = readInput(input);
  const { text } = read;
  const reportErrors = (findings: Finding[]): "broken" => {
    process.stderr.write(
      renderText([{ file: name, text, findings: findings.slice(0, MAX_ERRORS_SHOWN) }], wantsColor(process.stderr)),
    );
    // An editor replaces its buffer with the output, so the input must be written back unchanged.
    if (stdin && !check) process.stdout.write(stdin);
    return "broken";
  };
  if ("problem" in read) return reportErrors([read.problem]);
  const [parse, format] =
    detectFileKind(name) === "boundary" ? [parseBoundary, formatBoundary] : [parsePolicy, formatPolicy];
  const options = { template: isTemplate(name) };
  const errors = parse(text, options).findings.filter((finding) => finding.severity === "error");
  if (errors.length > 0) return reportErrors(errors);
  const formatted = format(text, options);
  const changed = formatted !== text;
  if (!check && (changed || stdin)) writeInput(input, formatted, read);
  if (changed && (check || !stdin)) process.stdout.write(`${printable(name)}\n`);
  return changed ? "changed" : "same";
}
