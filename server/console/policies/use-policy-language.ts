import { useMemo } from "preact/hooks";
import { policyContexts } from "../../workspace/lint/policy-contexts.js";
import { type Account, type TextKind, toAccessModel } from "../account/account.js";
import { hiddenParts } from "../account/use-account.js";
import { useApi } from "../api/hooks.js";
import type { Language } from "../editor/language.js";
import { policyLanguage } from "../editor/policy-language.js";
import { FieldValuesQuery } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";

const VALUES_TO_OFFER = 50;

/** Gives the editor the server's own names and values, for its findings and completions. */
export function usePolicyLanguage(account: Account, kind: TextKind, name: string): Language {
  const api = useApi();
  const viewer = useViewer();
  // With a part of the account hidden, the linter would report names as unknown although they exist.
  const seesAll = viewer.canReadBindings && hiddenParts(viewer).length === 0;
  return useMemo(() => {
    const namesByKind = new Map([
      ["group", account.groups],
      ["policy", account.texts.policy.map((policy) => policy.name)],
      ["fieldset", account.fieldsets.map((fieldset) => fieldset.name)],
    ]);
    return policyLanguage({
      kind,
      workspaceContext: seesAll
        ? policyContexts(toAccessModel(account))(kind === "policy" ? name : undefined)
        : undefined,
      buckets: account.buckets,
      names: (nameKind) => namesByKind.get(nameKind) ?? [],
      async loadValues(table, field) {
        const { fieldValues } = await api.request(FieldValuesQuery, { table, field, limit: VALUES_TO_OFFER });
        return fieldValues.flatMap(({ value, count }) => (typeof value === "string" ? [{ value, count }] : []));
      },
    });
  }, [api, account, kind, name, seesAll]);
}
