import { useState } from "preact/hooks";
import type { NamedText, TextKind } from "../account/account.js";
import { useViewer } from "../session/viewer.js";

/** What the user has typed and not yet saved. */
export interface Draft {
  name: string;
  description: string;
  text: string;
  /** The stored version that the draft started from. It is absent for a new policy or boundary. */
  base?: Pick<NamedText, "id" | "version">;
}

/** Keeps a draft in the tab's storage, so that it outlasts a visit to another page, a reload and an expired token. */
export function useDraft(kind: TextKind, name: string): [Draft | undefined, (draft: Draft | undefined) => void] {
  const key = `pail.draft ${JSON.stringify([useViewer().name, kind, name])}`;
  const [draft, setDraft] = useState<Draft | undefined>(
    () => JSON.parse(sessionStorage.getItem(key) ?? "null") ?? undefined,
  );
  const save = (next: Draft | undefined): void => {
    setDraft(next);
    if (next) sessionStorage.setItem(key, JSON.stringify(next));
    else sessionStorage.removeItem(key);
  };
  return [draft, save];
}
