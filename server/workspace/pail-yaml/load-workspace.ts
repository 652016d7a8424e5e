import { z } from "zod";
import { isObject } from "../../core/storable.js";
import { CATALOG, type Catalog, ENFORCED_PERMISSIONS, extendCatalog } from "../../policy/catalog/catalog.js";
import { type LintDiagnostic, toDiagnostics } from "../../policy/syntax/finding.js";
import { type NeighbouringAccount, type ReadFile, WORKSPACE_FILE, type Workspace } from "../workspace.js";
import { loadTests } from "./access-tests.js";
import { loadGroupsAndUsers } from "./groups-and-users.js";
import { type LoadContext, reportError } from "./load-context.js";
import { readYaml } from "./parse-yaml.js";
import { ENTRY_SCHEMAS, WORKSPACE_SCHEMA } from "./schema.js";
import { declaredEntries } from "./section-entries.js";
import { loadStorage } from "./storage.js";
import { reportUnknownKeys, validateShape } from "./validate-shape.js";

/**
 * Builds a workspace from the text of a pail.yaml and the files that it names. Bad input never throws; it is reported
 * in the workspace's `findings`. A pail.yaml beside an `account` describes Grail.
 */
export function loadWorkspace(text: string, read: ReadFile, account?: NeighbouringAccount): Workspace {
  const context: LoadContext = { yaml: readYaml(text), account, findings: [], mentions: [] };
  for (const { span, message } of context.yaml.problems) reportError(context, "invalid-yaml", span, message);
  const settings = loadSettings(context);
  if (account) settings.target = "grail";
  context.target = settings.target;
  const catalog = loadCatalog(context);
  const storageSections = loadStorage(context);
  const identities = loadGroupsAndUsers(context, read, catalog);
  const tests = loadTests(context, [...storageSections.storage.buckets, ...(account?.buckets ?? [])], catalog);
  // After a YAML syntax error, the entries are still useful to an editor. Other errors are dropped, because they may be
  // mere consequences of the syntax error.
  const hasSyntaxError = context.yaml.problems.length > 0;
  const findings = context.findings
    .filter(({ code }) => !hasSyntaxError || code === "invalid-yaml")
    .sort((a, b) => a.span.start - b.span.start);
  const declaresGroups = isObject(context.yaml.data) && context.yaml.data.groups !== undefined;
  return {
    text,
    declaresGroups,
    ...settings,
    catalog,
    ...storageSections,
    ...identities,
    tests,
    mentions: context.mentions,
    findings,
  };
}

/**
 * Returns every error that prevents a workspace from being evaluated or applied. Each `file` is relative to the
 * workspace's folder.
 */
export function workspaceErrors(workspace: Workspace): (LintDiagnostic & { file: string })[] {
  const inPailYaml = toDiagnostics(workspace.text, workspace.findings).map((diagnostic) => ({
    ...diagnostic,
    file: WORKSPACE_FILE,
  }));
  const inFiles = [...workspace.policies, ...workspace.boundaries].flatMap(({ file, syntax, errors }) =>
    toDiagnostics(syntax.text, errors).map((diagnostic) => ({ ...diagnostic, file })),
  );
  return [...inPailYaml, ...inFiles];
}

/**
 * Reads `target`, `environmentId` and `rules`, and checks the top-level keys. Each section is only checked to be a list
 * here. Its entries are checked one by one later, so that an invalid entry does not discard the valid ones.
 */
function loadSettings(context: LoadContext): Pick<Workspace, "target" | "environmentId" | "rules"> {
  const { data } = context.yaml;
  const { shape } = WORKSPACE_SCHEMA;
  if (!isObject(data)) {
    if (data !== undefined) validateShape(context, WORKSPACE_SCHEMA, data, []);
    return { rules: {} };
  }
  const unknown = Object.keys(data).filter((key) => !Object.hasOwn(shape, key));
  reportUnknownKeys(context, unknown, Object.keys(shape), []);
  for (const section of Object.keys(ENTRY_SCHEMAS))
    validateShape(context, z.array(z.unknown()).optional(), data[section], [section]);
  return {
    target: validateShape(context, shape.target, data.target, ["target"]),
    environmentId: validateShape(context, shape.environmentId, data.environmentId, ["environmentId"]),
    rules: validateShape(context, shape.rules, data.rules, ["rules"]) ?? {},
  };
}

/** Returns the catalogue of permissions, extended by those that the `permissions` section defines. */
function loadCatalog(context: LoadContext): Catalog {
  const families = declaredEntries(context, "permissions").flatMap(({ entry: { name, conditions, span } }) => {
    if (!ENFORCED_PERMISSIONS.has(name)) return [{ names: [name], conditions }];
    reportError(context, "invalid-workspace", span, `Pail enforces ${name}, so a workspace cannot redefine it.`);
    return [];
  });
  return families.length > 0 ? extendCatalog(CATALOG, families) : CATALOG;
}
