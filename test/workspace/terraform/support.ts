import { memoryFileSystem } from "../../../server/workspace/account/file-system.js";
import type { SourceText } from "../../../server/workspace/account/source-text.js";
import { readTerraform, type TerraformOptions } from "../../../server/workspace/terraform/read-terraform.js";

export const read = (files: Record<string, string>, options?: TerraformOptions, folder = ".") =>
  readTerraform(memoryFileSystem(files), folder, options);

export const policy = (query: string, name = "p", more = "") =>
  `resource "dynatrace_iam_policy" "${name}" {\n  ${more}\n  statement_query = ${query}\n}\n`;

/** Writes a text with `‹?›` for each unknown piece, and with `‹…›` around each sensitive one. */
export const show = (text: SourceText) =>
  text.map((piece) => (piece.unknown ? "‹?›" : piece.sensitive ? `‹${piece.text}›` : piece.text)).join("");

const showReference = (reference) =>
  reference.kind === "unknown"
    ? "?"
    : (reference.id?.replaceAll("dynatrace_iam_", "") ?? `${reference.kind} ${reference.name ?? reference.uuid}`);

/** Writes each binding on a line. */
export const showBindings = ({ bindingSets }) =>
  bindingSets.flatMap(({ group, level, bindings }) =>
    bindings.map(({ policy, boundaries, parameters, unknownParameters }) =>
      [
        `${showReference(group)} in ${level.id ?? level.label ?? "the account"}: ${showReference(policy)}`,
        ...boundaries.map((boundary) => `within ${showReference(boundary)}`),
        ...Object.entries(parameters).map(([name, text]) => `${name}=${show(text as SourceText)}`),
        ...(unknownParameters ? ["?=?"] : []),
      ].join(" "),
    ),
  );
