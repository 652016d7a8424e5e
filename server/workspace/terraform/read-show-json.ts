/**
 * Reads an account from the output of `terraform show -json`, for a state or for a saved plan. Terraform has already
 * evaluated everything there, so this also works for remote modules and for values that only a provider knows.
 */
import type { AccountDeclarations } from "../account/declarations.js";
import { DeclarationCollector, KIND_ORDER, type ReferenceTarget } from "./account/collector.js";
import { RESOURCE_TYPES } from "./account/resource-types.js";
import { rangeOf } from "./configuration/module-loader.js";
import { errorCause, Problems } from "./configuration/problems.js";
import { JsonNode } from "./show-json/json-node.js";
import { RecordedBody, withoutKeys } from "./show-json/recorded-body.js";
import { HclSyntaxError } from "./syntax/ast.js";
import { parseJson } from "./syntax/json-parser.js";
import { BudgetExceeded } from "./values/errors.js";
import { Text } from "./values/text.js";

interface ListedResource {
  address: string;
  modulePrefix: string;
  /** The type, with `data.` before it for a data source. */
  type: string;
  node: JsonNode;
}

export function readTerraformJson(file: string, text: string): AccountDeclarations {
  const problems = new Problems();
  const targets = new Map<string, ReferenceTarget>();
  const collector = new DeclarationCollector(targets);
  const start = { file, start: 0, end: 0 };
  try {
    readDocument(new JsonNode(parseJson(Text.ofFile(file, text)), start), targets, collector, problems);
  } catch (error) {
    if (!(error instanceof HclSyntaxError || error instanceof BudgetExceeded)) throw error;
    const range = error instanceof HclSyntaxError ? rangeOf(error.span) : start;
    problems.report("host-syntax", error.message, range);
    collector.addUnread("module", file, errorCause(error.message, range), range);
  }
  return { ...collector.declarations, findings: problems.findings };
}

function readDocument(
  document: JsonNode,
  targets: Map<string, ReferenceTarget>,
  collector: DeclarationCollector,
  problems: Problems,
): void {
  const planned = document.get("planned_values");
  const resources = listResources((planned.exists ? planned : document.get("values")).get("root_module"));
  // A plan lists the data sources that it has read only in the state from before it.
  const earlierData = listResources(document.get("prior_state").get("values").get("root_module")).filter(({ type }) =>
    type.startsWith("data."),
  );
  const knownIds = new Map<string, string>();
  for (const resource of [...earlierData, ...resources]) {
    // A resource says more about its UUID than a data source that lists it too.
    for (const [id, target] of targetsOf(resource)) if (targets.get(id)?.kind !== "id") targets.set(id, target);
    const id = resource.node.get("values").get("id").string;
    if (id) knownIds.set(resource.address, id);
  }
  if (document.get("errored").isTrue || (document.get("complete").exists && !document.get("complete").isTrue)) {
    const cause = {
      reason: "The plan failed or was limited with -target, so it lacks resources.",
      remedy: "Make a complete plan.",
    };
    collector.addUnread("module", document.range.file, cause, { ...document.range, end: document.range.start });
  }
  const unknowns = new Map(
    document
      .get("resource_changes")
      .items.map((change) => [change.get("address").string, change.get("change").get("after_unknown")]),
  );
  const configuration = document.get("configuration").get("root_module");
  const expressions = new Map(listExpressions(configuration, ""));
  const moduleArguments = new Map(listModuleArguments(configuration, ""));
  const sensitiveLabels = new Map<string, string>();
  for (const kind of KIND_ORDER)
    for (const { address, modulePrefix, type: typeName, node } of resources) {
      const type = RESOURCE_TYPES.get(typeName);
      if (type?.kind !== kind) continue;
      const { range } = node.get("address");
      const missing = new JsonNode(undefined, range);
      const recorded = {
        value: node.get("values"),
        unknown: unknowns.get(address) ?? missing,
        sensitive: node.get("sensitive_values"),
      };
      const body = new RecordedBody(
        { address, modulePrefix, moduleArguments, range, problems, knownIds, sensitiveLabels },
        recorded,
        expressions.get(withoutKeys(address)) ?? missing,
      );
      collector.add(type, address, body, uuidsOf(recorded.value));
    }
}

function listResources(module: JsonNode): ListedResource[] {
  const moduleAddress = module.get("address").string;
  const own = module.get("resources").items.map((node) => ({
    address: node.get("address").string ?? "",
    modulePrefix: moduleAddress ? `${moduleAddress}.` : "",
    type: `${node.get("mode").string === "data" ? "data." : ""}${node.get("type").string}`,
    node,
  }));
  // A deposed object is the old one of a replacement that was interrupted.
  const current = own.filter(({ type, node }) => type.includes("dynatrace_") && !node.get("deposed_key").exists);
  return [...current, ...module.get("child_modules").items.flatMap(listResources)];
}

/** Returns the expressions of each resource block, by its address without any keys. */
function listExpressions(module: JsonNode, prefix: string): [string, JsonNode][] {
  const own = module
    .get("resources")
    .items.map((resource): [string, JsonNode] => [
      prefix + resource.get("address").string,
      resource.get("expressions"),
    ]);
  const calls = module.get("module_calls").properties;
  return [...own, ...calls.flatMap(([name, call]) => listExpressions(call.get("module"), `${prefix}module.${name}.`))];
}

function listModuleArguments(module: JsonNode, prefix: string): [string, JsonNode][] {
  return module.get("module_calls").properties.flatMap(([name, call]): [string, JsonNode][] => {
    const address = `${prefix}module.${name}.`;
    return [[address, call.get("expressions")], ...listModuleArguments(call.get("module"), address)];
  });
}

/** A policy's id is its UUID, followed by its level. */
function uuidsOf(values: JsonNode): string[] {
  return [...new Set([values.get("id").string?.split("#-#")[0], values.get("uuid").string])].flatMap(
    (uuid) => uuid || [],
  );
}

/** Returns what a resource's address and its UUIDs refer to. A data source may tell the names of many UUIDs. */
function targetsOf({ address, type, node }: ListedResource): [string, ReferenceTarget][] {
  const values = node.get("values");
  if (RESOURCE_TYPES.has(type)) {
    const isReferable = /^(policy|boundary|group)$/.test(RESOURCE_TYPES.get(type)?.kind ?? "");
    return isReferable ? [address, ...uuidsOf(values)].map((id) => [id, { kind: "id", id: address }]) : [];
  }
  const named = (ids: readonly string[], { string: name }: JsonNode): [string, ReferenceTarget][] =>
    name ? ids.map((id) => [id, { kind: "name", name }]) : [];
  if (type === "data.dynatrace_iam_policies")
    return values.get("policies").items.flatMap((policy) => named(uuidsOf(policy), policy.get("name")));
  if (type === "data.dynatrace_iam_groups")
    return values.get("groups").properties.flatMap(([uuid, name]) => named([uuid], name));
  const isLookup = type === "data.dynatrace_iam_policy" || type === "data.dynatrace_iam_group";
  return isLookup && !node.get("sensitive_values").get("name").isTrue
    ? named([address, ...uuidsOf(values)], values.get("name"))
    : [];
}
