/** Turns a pail.yaml into an Account. Its references were resolved when it was loaded. */
import { posix } from "node:path";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import type { WorkspaceBinding, WorkspaceFile } from "../workspace.js";
import type { Account, AccountBinding, AccountText, WorkspaceAtPath } from "./account.js";
import { MappedText } from "./mapped-text.js";
import { ResolveContext } from "./resolve-context.js";
import { defaultPolicyText, HAS_ERROR } from "./resolve-texts.js";
import { literalText } from "./source-text.js";

export function accountFromWorkspace(workspace: WorkspaceAtPath): Account {
  const { file, content } = workspace;
  const { target, storage, catalog, environmentId, users } = content;
  const context = new ResolveContext(catalog, "");
  const texts = workspaceTexts(workspace);
  const policiesByName = new Map(texts.policies.map((policy) => [policy.name, policy]));

  function toBinding(binding: WorkspaceBinding): AccountBinding {
    const location = { file, span: binding.span };
    const listed = binding.policy.file === undefined ? undefined : policiesByName.get(binding.policy.name);
    const policy = listed ?? defaultPolicyText(context, binding.policy, location);
    return {
      policy,
      boundaries: binding.boundaries.map(({ name, syntax, span }) => ({ name, syntax, location: { file, span } })),
      parameters: binding.parameters,
      level: binding.environment === undefined ? { kind: "account" } : { kind: "environment", id: binding.environment },
      location,
      dependsOn: policy.unknown ? [policy.unknown] : [],
    };
  }

  const groups = content.groups.map(({ name, bindings }) => ({ name, bindings: bindings.map(toBinding) }));
  return {
    format: "pail.yaml",
    target,
    storage,
    customBuckets: content.buckets,
    catalog,
    environmentId,
    ...texts,
    groups,
    users,
    bindingsOfUnknownGroups: [],
    unknownParts: context.unknownParts,
    findings: [],
    workspace,
  };
}

/** The policies and boundaries whose files a pail.yaml names. */
export function workspaceTexts({ file, content }: WorkspaceAtPath): Pick<Account, "policies" | "boundaries"> {
  function toText<Syntax extends ParsedPolicy | ParsedBoundary>(document: WorkspaceFile<Syntax>): AccountText<Syntax> {
    const { name, syntax, errors } = document;
    const span = { start: 0, end: syntax.text.length };
    const location = { file: posix.join(posix.dirname(file), document.file), span };
    const source = new MappedText(literalText(syntax.text, location), location);
    if (errors.length === 0) return { name, syntax, source };
    const unknown = { ...HAS_ERROR, identity: "error", kind: syntax.kind, name, location, isReported: true };
    return { name, syntax, source, unknown, isOpaque: true };
  }
  return { policies: content.policies.map(toText), boundaries: content.boundaries.map(toText) };
}
