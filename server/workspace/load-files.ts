/** The policies or the boundaries of a workspace, found by name or by file. */
import { posix } from "node:path";
import { quoted } from "../core/errors.js";
import { PREDEFINED_POLICIES } from "../policy/catalog/predefined-policies.js";
import type { Linted } from "../policy/lint/lint.js";
import type { Boundary, Policy } from "../policy/syntax/ast.js";
import type { Span } from "../policy/syntax/span.js";
import { declared, namesIn, type Reading, refer, report, shaped } from "./reading.js";
import { ENTRIES } from "./schema.js";
import type { ReadFile, WorkspaceFile } from "./workspace.js";
import type { Path } from "./yaml.js";

export interface Files<Syntax extends Policy | Boundary> {
  /** Grows as bindings name more files. */
  all: WorkspaceFile<Syntax>[];
  /** Reports a reference that leads nowhere. */
  find(reference: string, path: Path): WorkspaceFile<Syntax> | undefined;
}

const KINDS = {
  policy: { section: "policies", extension: /\.(policy|pol)$/i, endings: ".policy or .pol" },
  boundary: { section: "boundaries", extension: /\.boundary$/i, endings: ".boundary" },
} as const;

export function loadFiles<Syntax extends Policy | Boundary>(
  reading: Reading,
  kind: Syntax["kind"],
  read: ReadFile,
  lint: (text: string) => Linted<Syntax>,
): Files<Syntax> {
  const { section, extension, endings } = KINDS[kind];
  const { spanAt } = reading.yaml;
  const reserved = kind === "policy" ? PREDEFINED_POLICIES.map(({ name }) => name) : [];
  const listedNames = new Set(namesIn(reading, section));
  const all: WorkspaceFile<Syntax>[] = [];

  function textOf(file: string, span: Span): string | undefined {
    let problem = `There is no file ${quoted(file)}. Paths start at the folder of pail.yaml.`;
    if (!extension.test(file)) problem = `The name of a ${kind} file ends in ${endings}; ${quoted(file)} does not.`;
    else if (/^(\/|[a-z]:)/i.test(file)) problem = `Give ${quoted(file)} as a path from the folder of pail.yaml.`;
    else {
      try {
        const text = read(file);
        if (text !== undefined) return text;
      } catch (error) {
        problem = `${quoted(file)} cannot be read: ${error instanceof Error ? error.message : error}`;
      }
    }
    report(reading, "missing-file", span, problem);
    return undefined;
  }

  function add(entry: { name: string; file: string; span: Span }, fileSpan: Span): WorkspaceFile<Syntax> | undefined {
    const { name, file, span } = entry;
    const text = textOf(file, fileSpan);
    if (text === undefined) return undefined;
    const other = all.find((candidate) => candidate.name === name || candidate.file === file);
    if (other || reserved.includes(name)) {
      const message =
        other?.file === file
          ? `${quoted(file)} is listed already, as ${quoted(other.name)}.`
          : `${quoted(file)} and ${other ? quoted(other.file) : "a predefined policy"} both have the name ${quoted(name)}. Rename the file, or give it another name under \`${section}\`.`;
      report(reading, "duplicate-name", span, message);
      return undefined;
    }
    const { syntax, findings } = lint(text);
    const document = { ...entry, syntax, errors: findings.filter(({ severity }) => severity === "error") };
    all.push(document);
    return document;
  }

  for (const { entry, path } of declared(reading, section)) {
    const file = normalized(entry.file);
    const fileSpan = spanAt([...path, "file"]);
    if (!add({ ...entry, file }, fileSpan)) continue;
    reading.mentions.push({ kind, name: entry.name, file, span: entry.span, declares: true });
    reading.mentions.push({ kind, name: entry.name, file, span: fileSpan, declares: false });
  }

  function byFile(file: string, path: Path): WorkspaceFile<Syntax> | undefined {
    const known = all.find((candidate) => candidate.file === file);
    if (known) return known;
    const name = shaped(reading, ENTRIES.policies.shape.name, posix.basename(file).replace(extension, ""), path);
    return name === undefined ? undefined : add({ name, file, span: spanAt(path) }, spanAt(path));
  }

  function find(reference: string, path: Path): WorkspaceFile<Syntax> | undefined {
    const named = listedNames.has(reference);
    if (!named && !/[\\/]|\.(policy|pol|boundary)$/i.test(reference)) {
      refer(reading, kind, reference, new Set([...reserved, ...listedNames]), path);
      return undefined;
    }
    const found = named ? all.find(({ name }) => name === reference) : byFile(normalized(reference), path);
    if (found) reading.mentions.push({ kind, name: found.name, file: found.file, span: spanAt(path), declares: false });
    return found;
  }
  return { all, find };
}

function normalized(file: string): string {
  return posix.normalize(file.replaceAll("\\", "/"));
}
