/**
 * Loads the policy files or the boundary files of a workspace. A file gets into a workspace in one of two ways:
 *
 *   - It is listed under `policies` or `boundaries`, which gives it a name.
 *   - A binding gives its path. Its name is then the file's base name: `team` for policies/team.policy.
 */
import { posix } from "node:path";
import { quoted } from "../../core/errors.js";
import { predefinedPolicy } from "../../policy/analysis/access-model.js";
import { predefinedPolicyNames } from "../../policy/catalog/predefined-policies.js";
import type { LintResult } from "../../policy/lint/lint.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { ReadFile, WorkspaceFile } from "../workspace.js";
import { checkReference, type LoadContext, reportError } from "./load-context.js";
import type { YamlPath } from "./parse-yaml.js";
import { ENTRY_SCHEMAS } from "./schema.js";
import { declaredEntries, namesInSection } from "./section-entries.js";
import { validateShape } from "./validate-shape.js";

export interface PolicyFiles<Syntax extends ParsedPolicy | ParsedBoundary> {
  /** The files loaded so far. The list grows when `find` is given the path of another file. */
  all: WorkspaceFile<Syntax>[];
  /**
   * Returns the file that a binding refers to, by name or by path, and reports a reference that is invalid. For a
   * predefined policy it returns undefined without an error.
   */
  find(reference: string, path: YamlPath): WorkspaceFile<Syntax> | undefined;
}

const FILE_RULES = {
  policy: { section: "policies", extension: /\.(policy|pol)$/i, endings: ".policy or .pol" },
  boundary: { section: "boundaries", extension: /\.(boundary|bnd)$/i, endings: ".boundary or .bnd" },
} as const;

export function loadPolicyFiles<Syntax extends ParsedPolicy | ParsedBoundary>(
  context: LoadContext,
  kind: Syntax["kind"],
  read: ReadFile,
  lint: (text: string) => LintResult<Syntax>,
): PolicyFiles<Syntax> {
  const { section, extension, endings } = FILE_RULES[kind];
  const { spanAt } = context.yaml;
  const predefinedNames = kind === "policy" ? predefinedPolicyNames(context.target) : [];
  const listedNames = new Set(namesInSection(context, section));
  const all: WorkspaceFile<Syntax>[] = [];

  function readOrReport(file: string, span: TextSpan): string | undefined {
    let problem = `There is no file ${quoted(file)}. Paths are relative to the folder of pail.yaml.`;
    if (!extension.test(file))
      problem = `${quoted(file)} is not a ${kind} file. The name of a ${kind} file ends in ${endings}.`;
    else if (/^(\/|[a-z]:)/i.test(file))
      problem = `${quoted(file)} is an absolute path. Give the path from the folder of pail.yaml instead.`;
    else {
      try {
        const text = read(file);
        if (text !== undefined) return text;
      } catch (error) {
        problem = `${quoted(file)} cannot be read: ${error instanceof Error ? error.message : error}`;
      }
    }
    reportError(context, "missing-file", span, problem);
    return undefined;
  }

  function loadFile(
    entry: { name: string; file: string; span: TextSpan },
    fileSpan: TextSpan,
  ): WorkspaceFile<Syntax> | undefined {
    const { name, file, span } = entry;
    const text = readOrReport(file, fileSpan);
    if (text === undefined) return undefined;
    const conflicting = all.find((candidate) => candidate.name === name || candidate.file === file);
    // A file may have the name of one of Dynatrace's policies. That is how a workspace supplies the policy's text.
    if (conflicting || (predefinedNames.includes(name) && context.target !== "grail")) {
      const message =
        conflicting?.file === file
          ? `${quoted(file)} is already listed, under the name ${quoted(conflicting.name)}.`
          : `${quoted(file)} and ${conflicting ? quoted(conflicting.file) : "a predefined policy"} both have the name ${quoted(name)}. Rename the file, or give it another name under \`${section}\`.`;
      reportError(context, "duplicate-name", span, message);
      return undefined;
    }
    const { syntax, findings } = lint(text);
    const document = { ...entry, syntax, errors: findings.filter(({ severity }) => severity === "error") };
    all.push(document);
    return document;
  }

  for (const { entry, path } of declaredEntries(context, section)) {
    const file = normalizePath(entry.file);
    const fileSpan = spanAt([...path, "file"]);
    if (!loadFile({ ...entry, file }, fileSpan)) continue;
    context.mentions.push({ kind, name: entry.name, file, span: entry.span, isDeclaration: true });
    context.mentions.push({ kind, name: entry.name, file, span: fileSpan, isDeclaration: false });
  }

  function findOrLoadFile(file: string, path: YamlPath): WorkspaceFile<Syntax> | undefined {
    const known = all.find((candidate) => candidate.file === file);
    if (known) return known;
    const name = validateShape(
      context,
      ENTRY_SCHEMAS.policies.shape.name,
      posix.basename(file).replace(extension, ""),
      path,
    );
    return name === undefined ? undefined : loadFile({ name, file, span: spanAt(path) }, spanAt(path));
  }

  function find(reference: string, path: YamlPath): WorkspaceFile<Syntax> | undefined {
    const isListedName = listedNames.has(reference);
    if (!isListedName && !/[\\/]|\.(policy|pol|boundary|bnd)$/i.test(reference)) {
      const name = (kind === "policy" && predefinedPolicy(reference, context.target)?.name) || reference;
      checkReference(context, kind, name, new Set([...predefinedNames, ...listedNames]), path);
      return undefined;
    }
    const found = isListedName
      ? all.find(({ name }) => name === reference)
      : findOrLoadFile(normalizePath(reference), path);
    if (found)
      context.mentions.push({ kind, name: found.name, file: found.file, span: spanAt(path), isDeclaration: false });
    return found;
  }
  return { all, find };
}

function normalizePath(file: string): string {
  return posix.normalize(file.replaceAll("\\", "/"));
}
