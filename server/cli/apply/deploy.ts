import type { Desired, Step } from "../../services/apply/step.js";
import type { Workspace } from "../../workspace/workspace.js";
import { type Connection, request } from "../client.js";

export type PlannedStep = Required<Omit<Step, "run">>;

export interface Plan {
  steps: PlannedStep[];
  kept: PlannedStep[];
  digest: string;
}

const STEP = "{ action kind name details destroysRecords }";
const PLAN = `{ steps ${STEP} kept ${STEP} digest }`;

export async function requestPlan(connection: Connection, workspace: Workspace, prune: boolean): Promise<Plan> {
  const query = `query($input: WorkspaceInput!, $prune: Boolean) { plan: planWorkspace(input: $input, prune: $prune) ${PLAN} }`;
  return (await request<{ plan: Plan }>(connection, query, { input: toInput(workspace), prune })).plan;
}

export async function requestApply(
  connection: Connection,
  workspace: Workspace,
  options: { prune?: boolean; confirmDataLoss?: boolean; digest?: string } = {},
): Promise<void> {
  const query = `mutation($input: WorkspaceInput!, $prune: Boolean, $confirmDataLoss: Boolean, $digest: String) {
    applyWorkspace(input: $input, prune: $prune, confirmDataLoss: $confirmDataLoss, digest: $digest) { digest }
  }`;
  await request(connection, query, { input: toInput(workspace), ...options });
}

function toInput({
  environmentId,
  buckets,
  fieldsets,
  routes,
  policies,
  boundaries,
  groups,
  users,
}: Workspace): Desired {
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
