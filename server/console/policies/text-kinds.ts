/** All that differs between a policy and a boundary. One editor serves both. */
import type { ManagementPermission } from "../../policy/catalog/catalog.js";
import { formatBoundary, formatPolicy } from "../../policy/syntax/format.js";
import type { TextKind } from "../account/account.js";
import type { ApiClient } from "../api/client.js";
import {
  CreateBoundaryMutation,
  CreatePolicyMutation,
  DeleteBoundaryMutation,
  DeletePolicyMutation,
  UpdateBoundaryMutation,
  UpdatePolicyMutation,
} from "../generated/operations.js";

interface TextInput {
  name: string;
  description: string | null;
  text: string;
}

interface TextKindDefinition {
  read: ManagementPermission;
  write: ManagementPermission;
  textLabel: string;
  /** Texts to start from, by title. */
  templates: Readonly<Record<string, string>>;
  format(text: string): string;
  create(api: ApiClient, input: TextInput): Promise<unknown>;
  update(api: ApiClient, version: number, input: TextInput): Promise<unknown>;
  remove(api: ApiClient, name: string): Promise<unknown>;
}

export const TEXT_KINDS: Readonly<Record<TextKind, TextKindDefinition>> = {
  policy: {
    read: "iam:policies:read",
    write: "iam:policies:write",
    textLabel: "Statements",
    templates: {
      "A team's own logs": `// Each binding gives the name of its team.
ALLOW storage:buckets:read WHERE storage:table-name = "logs";
ALLOW storage:logs:read WHERE storage:dt.security_context MATCH ("\${bindParam:team}");
`,
      "One bucket": `// Each binding gives the name of its bucket.
ALLOW storage:buckets:read WHERE storage:bucket-name = "\${bindParam:bucket}";
ALLOW storage:logs:read;
`,
      "Sending logs": "ALLOW storage:logs:write;\n",
    },
    format: formatPolicy,
    create: (api, { text, ...input }) => api.request(CreatePolicyMutation, { input: { ...input, statements: text } }),
    update: (api, version, { name, description, text }) =>
      api.request(UpdatePolicyMutation, { name, version, input: { description, statements: text } }),
    remove: (api, name) => api.request(DeletePolicyMutation, { name }),
  },
  boundary: {
    read: "iam:boundaries:read",
    write: "iam:boundaries:write",
    textLabel: "Conditions",
    templates: {
      "One cluster": 'storage:k8s.cluster.name = "production";\n',
      "Working days": 'global:week-day IN ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday");\n',
    },
    format: formatBoundary,
    create: (api, { text, ...input }) => api.request(CreateBoundaryMutation, { input: { ...input, conditions: text } }),
    update: (api, version, { name, description, text }) =>
      api.request(UpdateBoundaryMutation, { name, version, input: { description, conditions: text } }),
    remove: (api, name) => api.request(DeleteBoundaryMutation, { name }),
  },
};
