/** The resources of the Dynatrace provider that make up an account. The types without `iam` are Dynatrace Managed's. */

export type ResourceKind = "policy" | "boundary" | "group" | "user" | "bindings" | "bucket" | "role";

export interface ResourceType {
  kind: ResourceKind;
  /** The argument that holds the name in Dynatrace. */
  nameArgument?: string;
  /** The argument that holds the text of a policy or a boundary. */
  textArgument?: string;
  /** The attributes that other expressions can use. */
  attributes: readonly string[];
}

const POLICY_ATTRIBUTES = ["id", "name", "description", "statement_query", "environment", "tags"];
const POLICY = { kind: "policy", nameArgument: "name", textArgument: "statement_query" } as const;

export const RESOURCE_TYPES: ReadonlyMap<string, ResourceType> = new Map<string, ResourceType>([
  ["dynatrace_iam_policy", { ...POLICY, attributes: [...POLICY_ATTRIBUTES, "uuid", "account"] }],
  ["dynatrace_policy", { ...POLICY, attributes: [...POLICY_ATTRIBUTES, "cluster"] }],
  [
    "dynatrace_iam_policy_boundary",
    { kind: "boundary", nameArgument: "name", textArgument: "query", attributes: ["id", "name", "query"] },
  ],
  [
    "dynatrace_iam_group",
    { kind: "group", nameArgument: "name", attributes: ["id", "name", "description", "federated_attribute_values"] },
  ],
  ["dynatrace_user_group", { kind: "group", nameArgument: "name", attributes: ["id", "name"] }],
  ["dynatrace_iam_user", { kind: "user", nameArgument: "email", attributes: ["id", "uid", "email", "groups"] }],
  [
    "dynatrace_iam_service_user",
    { kind: "user", nameArgument: "name", attributes: ["id", "name", "description", "email", "groups"] },
  ],
  ["dynatrace_user", { kind: "user", nameArgument: "email", attributes: ["id", "email", "groups"] }],
  ["dynatrace_iam_policy_bindings_v2", { kind: "bindings", attributes: ["id", "group", "account", "environment"] }],
  [
    "dynatrace_iam_policy_bindings",
    { kind: "bindings", attributes: ["id", "group", "account", "environment", "policies"] },
  ],
  [
    "dynatrace_policy_bindings",
    { kind: "bindings", attributes: ["id", "group", "cluster", "environment", "policies"] },
  ],
  [
    "dynatrace_platform_bucket",
    { kind: "bucket", attributes: ["id", "name", "display_name", "table", "retention", "status"] },
  ],
  [
    "dynatrace_iam_permission",
    { kind: "role", attributes: ["id", "name", "group", "account", "environment", "management_zone"] },
  ],
  [
    "dynatrace_mgmz_permission",
    { kind: "role", attributes: ["id", "group", "environment", "management_zone", "permissions"] },
  ],
]);
