import { type UseQueryResult, useQuery } from "@tanstack/preact-query";
import type { VNode } from "preact";
import type { BindingParameters } from "../../policy/access/fill.js";
import { useApi } from "../api/hooks.js";
import { AccountQuery, type AccountResult } from "../generated/operations.js";
import { useViewer, type Viewer } from "../session/viewer.js";
import { Notice } from "../ui/states.js";
import type { Account } from "./account.js";

/** How soon a change that someone else makes shows in a tab that stays in front. */
const REFRESH_MILLISECONDS = 30_000;

function namesOf(items: readonly { name: string }[] = []): string[] {
  return items.map(({ name }) => name);
}

function toAccount(result: AccountResult): Account {
  const { environmentId, buckets, fieldsets = [], policies = [], boundaries = [], users = [], bindings = [] } = result;
  return {
    environmentId,
    buckets: buckets.map((bucket) => ({ ...bucket, table: bucket.table.name })),
    fieldsets,
    texts: {
      policy: policies.map(({ statements, description, ...policy }) => ({
        ...policy,
        text: statements,
        description: description ?? "",
      })),
      boundary: boundaries.map(({ conditions, description, ...boundary }) => ({
        ...boundary,
        text: conditions,
        description: description ?? "",
        predefined: false,
      })),
    },
    groups: namesOf(result.groups),
    users: users.map(({ name, groups }) => ({ name, groups: namesOf(groups) })),
    bindings: bindings.map((binding) => ({
      id: binding.id,
      group: binding.group.name,
      policy: binding.policy.name,
      boundaries: namesOf(binding.boundaries),
      parameters: (binding.parameters ?? {}) as BindingParameters,
    })),
  };
}

/** Reads as much of the account as the user may. Each component that starts to use it has it read afresh. */
export function useAccount(): UseQueryResult<Account> {
  const [api, viewer] = [useApi(), useViewer()];
  const variables = {
    policies: viewer.can("iam:policies:read"),
    boundaries: viewer.can("iam:boundaries:read"),
    identities: viewer.can("pail:identities:read"),
    fieldsets: viewer.can("storage:fieldset-definitions:read"),
    bindings: viewer.canReadBindings,
  };
  return useQuery({
    queryKey: [AccountQuery.name, variables],
    queryFn: async ({ signal }) => toAccount(await api.request(AccountQuery, variables, signal)),
    refetchOnWindowFocus: true,
    refetchInterval: REFRESH_MILLISECONDS,
  });
}

/** The parts of the account that an analysis needs, and that the user may not read in full. */
export function hiddenParts(viewer: Viewer): string[] {
  return [
    ...(viewer.canAlways("iam:bindings:read") ? [] : ["bindings"]),
    ...(viewer.can("storage:bucket-definitions:read") ? [] : ["buckets"]),
    ...(viewer.can("storage:fieldset-definitions:read") ? [] : ["fieldsets"]),
  ];
}

export function IncompleteAccountNotice(): VNode | null {
  const parts = hiddenParts(useViewer());
  if (parts.length === 0) return null;
  return (
    <Notice tone="warning">
      This may be incomplete, because you may not list all {new Intl.ListFormat("en").format(parts)}.
    </Notice>
  );
}
