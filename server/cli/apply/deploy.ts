/** Sends a workspace to a server, either to get a plan of the changes or to apply them. */
import { badInput, quoted } from "../../core/errors.js";
import type { ExtraAccess } from "../../services/apply/extra-access.js";
import type { DesiredState, PlanStep } from "../../services/apply/step.js";
import type { Workspace } from "../../workspace/workspace.js";
import { request, type ServerConnection } from "../client.js";

export type PlannedStep = Required<Omit<PlanStep, "run" | "bindingId">>;

export interface WorkspacePlan {
  steps: PlannedStep[];
  /** The deletions that `--prune` would add: objects that are on the server but not in the workspace. */
  kept: PlannedStep[];
  extraAccess: ExtraAccess[];
  /** Identifies this plan. Passing it to `requestApply` makes the server refuse if the plan has changed since. */
  digest: string;
}

const STEP_FIELDS = "{ action kind name details destroysRecords }";
const PLAN_FIELDS = `{ steps ${STEP_FIELDS} kept ${STEP_FIELDS} extraAccess { kind name isNew example message } digest }`;

export async function requestPlan(
  connection: ServerConnection,
  workspace: Workspace,
  prune: boolean,
): Promise<WorkspacePlan> {
  const query = `query($input: WorkspaceInput!, $prune: Boolean) { plan: planWorkspace(input: $input, prune: $prune) ${PLAN_FIELDS} }`;
  return (await request<{ plan: WorkspacePlan }>(connection, query, { input: toWorkspaceInput(workspace), prune }))
    .plan;
}

export async function requestApply(
  connection: ServerConnection,
  workspace: Workspace,
  options: { prune?: boolean; confirmDataLoss?: boolean; acceptExtraAccess?: boolean; digest?: string } = {},
): Promise<void> {
  const query = `mutation($input: WorkspaceInput!, $prune: Boolean, $confirmDataLoss: Boolean, $acceptExtraAccess: Boolean, $digest: String) {
    applyWorkspace(input: $input, prune: $prune, confirmDataLoss: $confirmDataLoss, acceptExtraAccess: $acceptExtraAccess, digest: $digest) { digest }
  }`;
  await request(connection, query, { input: toWorkspaceInput(workspace), ...options });
}

/** Converts a workspace to the API's `WorkspaceInput`, which has no source positions and refers to objects by name. */
function toWorkspaceInput({
  target,
  environmentId,
  buckets,
  fieldsets,
  routes,
  policies,
  boundaries,
  groups,
  users,
}: Workspace): DesiredState {
  if (target === "grail")
    throw badInput(
      "This workspace has `target: grail`, so it describes Grail's buckets and policies and cannot be applied to a Pail server. Remove `target` to apply it.",
    );
  const elsewhere = groups
    .flatMap(({ bindings }) => bindings)
    .find(({ environment }) => environment !== undefined && environment !== environmentId);
  if (elsewhere)
    throw badInput(
      `The group ${quoted(elsewhere.group)} has a binding for the environment ${quoted(elsewhere.environment ?? "")}. A Pail server is one environment, the one that \`environmentId\` names, so it cannot enforce that binding. Give each server a workspace of its own.`,
    );
  return {
    environmentId,
    buckets: buckets.map(({ span: _, ...bucket }) => bucket),
    fieldsets: fieldsets.map(({ span: _, ...fieldset }) => fieldset),
    routes: [...new Set(routes.map(({ table }) => table))].map((table) => ({
      table,
      routes: routes
        .filter((route) => route.table === table)
        .map(({ when, bucket, securityContext }) => ({ when, bucket, securityContext })),
    })),
    policies: policies.map(({ name, description, syntax }) => ({ name, description, statements: syntax.text })),
    boundaries: boundaries.map(({ name, description, syntax }) => ({ name, description, conditions: syntax.text })),
    groups: groups.map(({ name }) => ({ name })),
    users: users.map((user) => ({ name: user.name, groups: user.groups })),
    bindings: groups.flatMap(({ bindings }) =>
      bindings.map((binding) => ({
        group: binding.group,
        policy: binding.policy.name,
        boundaries: binding.boundaries.map(({ name }) => name),
        parameters: binding.parameters,
      })),
    ),
  };
}
