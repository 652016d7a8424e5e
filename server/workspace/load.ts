import { z } from "zod";
import { isObject } from "../core/storable.js";
import { CATALOG, type Catalog, ENFORCED_PERMISSIONS, extendCatalog } from "../policy/catalog/catalog.js";
import { type Diagnostic, toDiagnostics } from "../policy/syntax/finding.js";
import { loadGroups } from "./load-groups.js";
import { loadStorage } from "./load-storage.js";
import { loadTests } from "./load-tests.js";
import { declared, type Reading, report, reportKeys, shaped } from "./reading.js";
import { ENTRIES, WORKSPACE_SCHEMA } from "./schema.js";
import { type ReadFile, WORKSPACE_FILE, type Workspace } from "./workspace.js";
import { readYaml } from "./yaml.js";

/** Reads the text of a pail.yaml and the files that it names. Bad input gives findings, and never throws. */
export function loadWorkspace(text: string, read: ReadFile): Workspace {
  const reading: Reading = { yaml: readYaml(text), findings: [], mentions: [] };
  for (const { span, message } of reading.yaml.problems) report(reading, "invalid-yaml", span, message);
  const settings = loadSettings(reading);
  const catalog = loadCatalog(reading);
  const stored = loadStorage(reading);
  const identities = loadGroups(reading, read, catalog);
  const tests = loadTests(reading, stored.storage.buckets, catalog);
  // After a syntax error the entries still serve an editor, but what seems wrong with them may be no fault of theirs.
  const broken = reading.yaml.problems.length > 0;
  const findings = reading.findings
    .filter(({ code }) => !broken || code === "invalid-yaml")
    .sort((a, b) => a.span.start - b.span.start);
  return { text, ...settings, catalog, ...stored, ...identities, tests, mentions: reading.mentions, findings };
}

/** All that keeps a workspace from being evaluated or applied. Each `file` is a path from its folder. */
export function workspaceErrors(workspace: Workspace): (Diagnostic & { file: string })[] {
  const own = toDiagnostics(workspace.text, workspace.findings).map((found) => ({ ...found, file: WORKSPACE_FILE }));
  const inFiles = [...workspace.policies, ...workspace.boundaries].flatMap(({ file, syntax, errors }) =>
    toDiagnostics(syntax.text, errors).map((found) => ({ ...found, file })),
  );
  return [...own, ...inFiles];
}

/** Also checks the top level's keys. The lists' entries are checked one by one, so that a bad one spoils no other. */
function loadSettings(reading: Reading): Pick<Workspace, "environmentId" | "rules"> {
  const { data } = reading.yaml;
  const { shape } = WORKSPACE_SCHEMA;
  if (!isObject(data)) {
    if (data !== undefined) shaped(reading, WORKSPACE_SCHEMA, data, []);
    return { rules: {} };
  }
  const unknown = Object.keys(data).filter((key) => !Object.hasOwn(shape, key));
  reportKeys(reading, unknown, Object.keys(shape), []);
  for (const section of Object.keys(ENTRIES))
    shaped(reading, z.array(z.unknown()).optional(), data[section], [section]);
  return {
    environmentId: shaped(reading, shape.environmentId, data.environmentId, ["environmentId"]),
    rules: shaped(reading, shape.rules, data.rules, ["rules"]) ?? {},
  };
}

function loadCatalog(reading: Reading): Catalog {
  const families = declared(reading, "permissions").flatMap(({ entry: { name, conditions, span } }) => {
    if (!ENFORCED_PERMISSIONS.has(name)) return [{ names: [name], conditions }];
    report(reading, "invalid-workspace", span, `Pail enforces ${name}, so a workspace cannot redefine it.`);
    return [];
  });
  return families.length > 0 ? extendCatalog(CATALOG, families) : CATALOG;
}
