/** Turns what a reader has found into an Account: it parses the texts, follows the references and checks the values. */
import { storageFor } from "../../policy/analysis/access-model.js";
import { CATALOG } from "../../policy/catalog/catalog.js";
import type { Account, WorkspaceAtPath } from "./account.js";
import type { AccountDeclarations } from "./declarations.js";
import { workspaceTexts } from "./from-workspace.js";
import { resolveBinding } from "./resolve-bindings.js";
import { resolveBuckets } from "./resolve-buckets.js";
import { ResolveContext } from "./resolve-context.js";
import { resolveGroups } from "./resolve-groups.js";
import { resolveBoundaries, resolvePolicies } from "./resolve-texts.js";

export interface ResolveOptions {
  format: Account["format"];
  /** A digest of every file that the declarations were read from. */
  filesDigest: string;
  /** A pail.yaml that adds permissions, buckets, fieldsets and the texts of policies that are kept elsewhere. */
  workspace?: WorkspaceAtPath;
}

export function resolveAccount(declarations: AccountDeclarations, options: ResolveOptions): Account {
  const { format, filesDigest, workspace } = options;
  const context = new ResolveContext(workspace?.content.catalog ?? CATALOG, filesDigest);
  const supplied = workspace ? workspaceTexts(workspace) : { policies: [], boundaries: [] };
  const policies = resolvePolicies(context, declarations.policies, supplied.policies);
  const boundaries = resolveBoundaries(context, declarations.boundaries, supplied.boundaries);
  const identities = resolveGroups(context, declarations, (set, binding) =>
    resolveBinding(context, { policies, boundaries }, set, binding),
  );
  const buckets = [...(workspace?.content.buckets ?? []), ...resolveBuckets(context, declarations.buckets)];
  const customBuckets = [...new Map(buckets.map((bucket) => [bucket.name, bucket])).values()];
  return {
    format,
    target: "grail",
    storage: storageFor("grail", customBuckets, workspace?.content.fieldsets ?? []),
    customBuckets,
    catalog: context.catalog,
    environmentId: workspace?.content.environmentId,
    policies: policies.declared,
    boundaries: boundaries.declared,
    ...identities,
    unknownParts: context.unknownParts,
    findings: [...declarations.findings, ...context.findings],
    workspace,
  };
}
