import { Command } from "commander";
import { printable, wantsColor } from "../../core/terminal.js";
import type { Finding } from "../../policy/syntax/finding.js";
import { formatBoundary, formatPolicy } from "../../policy/syntax/format.js";
import { parseBoundary, parsePolicy } from "../../policy/syntax/parser.js";
import { fileKindOf, isTemplate, WORKSPACE_FILE_NAME } from "../../workspace/hosts/file-kind.js";
import { findInputs, type Input, readInput, writeInput } from "../check/inputs.js";
import { counted } from "../check/report.js";
import { renderText } from "../check/text.js";

interface Options {
  check?: boolean;
  stdinFilename?: string;
}

/** Of one file. More would only repeat what `pail check` says. */
const MOST_ERRORS = 20;

export const command: Command = new Command("fmt")
  .summary("format policies and boundaries")
  .description("Format policy and boundary files in place.")
  .argument("<path...>", "files and folders; - formats standard input to standard output")
  .option("--check", "change nothing; list the files that would change, and fail if there are any")
  .option("--stdin-filename <name>", "format standard input as this file; without it, as a policy")
  .action(async (paths: string[], { check = false, stdinFilename }: Options): Promise<void> => {
    const wanted = (name: string): boolean => ["policy", "boundary"].includes(fileKindOf(name) ?? "");
    const inputs = await findInputs(command, paths, wanted, stdinFilename);
    const foreign = inputs.find(({ name }) => !wanted(name) && (fileKindOf(name) || WORKSPACE_FILE_NAME.test(name)));
    if (foreign)
      command.error(`error: ${printable(foreign.name)} is no policy or boundary file; only those are formatted`);
    const outcomes = inputs.map((input) => formatInput(input, check));
    const changed = outcomes.filter((outcome) => outcome === "changed").length;
    const broken = outcomes.filter((outcome) => outcome === "broken").length;
    const left = broken > 0 ? ` ${broken} with errors cannot be formatted.` : "";
    if (inputs.some((input) => !input.piped))
      process.stderr.write(
        `${changed} of ${counted(inputs.length, "file")} ${check ? "would change" : "changed"}.${left}\n`,
      );
    if (broken > 0 || (check && changed > 0)) process.exitCode = 1;
  });

function formatInput(input: Input, check: boolean): "changed" | "same" | "broken" {
  const { name, piped } = input;
  const read = readInput(input);
  const { text } = read;
  const refuse = (findings: Finding[]): "broken" => {
    process.stderr.write(
      renderText([{ file: name, text, findings: findings.slice(0, MOST_ERRORS) }], wantsColor(process.stderr)),
    );
    // An editor that pipes its buffer through must get it back.
    if (piped && !check) process.stdout.write(piped);
    return "broken";
  };
  if ("problem" in read) return refuse([read.problem]);
  const [parse, format] =
    fileKindOf(name) === "boundary" ? [parseBoundary, formatBoundary] : [parsePolicy, formatPolicy];
  const options = { template: isTemplate(name) };
  const errors = parse(text, options).findings.filter((finding) => finding.severity === "error");
  if (errors.length > 0) return refuse(errors);
  const formatted = format(text, options);
  const changed = formatted !== text;
  if (!check && (changed || piped)) writeInput(input, formatted, read);
  if (changed && (check || !piped)) process.stdout.write(`${printable(name)}\n`);
  return changed ? "changed" : "same";
}
