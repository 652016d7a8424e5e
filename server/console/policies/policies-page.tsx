/** The list of policies and boundaries, beside the one that the address names. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Account, bindingsUsing, type NamedText, type TextKind } from "../account/account.js";
import { useAccount } from "../account/use-account.js";
import { useViewer } from "../session/viewer.js";
import { href, type Route } from "../shell/route.js";
import { FilterInput, matchesFilter } from "../ui/fields.js";
import { plural } from "../ui/format.js";
import { Icon } from "../ui/icons.js";
import { EmptyState, ErrorNotice, Loaded } from "../ui/states.js";
import { TextEditor } from "./text-editor.js";
import { TEXT_KINDS } from "./text-kinds.js";

/** What is open. The name is empty for a policy or a boundary that is being created. */
interface OpenText {
  kind: TextKind;
  name: string;
}

function readOpenText({ params }: Route): OpenText | undefined {
  for (const kind of ["policy", "boundary"] as const) {
    const name = params.get("new") === kind ? "" : params.get(kind);
    if (name !== null) return { kind, name };
  }
  return undefined;
}

export function PoliciesPage({ route }: { route: Route }): VNode {
  const viewer = useViewer();
  const query = useAccount();
  const [filter, setFilter] = useState("");
  const open = readOpenText(route);
  return (
    // A refresh that fails must not take the editor away from someone who is typing.
    <Loaded query={{ ...query, error: query.data ? null : query.error }}>
      {(account) => {
        const list = (title: string, kind: TextKind, predefined: boolean): VNode | false =>
          viewer.can(TEXT_KINDS[kind].read) && (
            <TextList
              {...{ title, kind, account, open }}
              canCreate={!predefined && viewer.can(TEXT_KINDS[kind].write)}
              texts={account.texts[kind].filter(
                (text) => text.predefined === predefined && matchesFilter(text.name, filter),
              )}
              emptyText={filter === "" ? "None yet." : "None matches."}
            />
          );
        return (
          <div class="split">
            <h1 class="visually-hidden">Policies</h1>
            <nav class="side-list" aria-label="Policies and boundaries">
              <FilterInput label="Find by name" value={filter} onChange={setFilter} />
              {list("Policies", "policy", false)}
              {list("Boundaries", "boundary", false)}
              {list("Predefined policies", "policy", true)}
            </nav>
            <div class="page stack">
              <ErrorNotice error={query.error} />
              {open ? <TextEditor key={`${open.kind} ${open.name}`} account={account} {...open} /> : <Introduction />}
            </div>
          </div>
        );
      }}
    </Loaded>
  );
}

interface TextListProps {
  title: string;
  kind: TextKind;
  texts: readonly NamedText[];
  account: Account;
  open: OpenText | undefined;
  canCreate: boolean;
  emptyText: string;
}

function TextList({ title, kind, texts, account, open, canCreate, emptyText }: TextListProps): VNode {
  return (
    <section>
      <div class="section-heading">
        <h2>{title}</h2>
        {canCreate && (
          <a class="button quiet small" href={href("policies", { new: kind })} aria-label={`New ${kind}`}>
            <Icon name="plus" /> New
          </a>
        )}
      </div>
      {texts.length === 0 && <p class="hint">{emptyText}</p>}
      <ul>
        {texts.map(({ name }) => {
          const groupCount = new Set(bindingsUsing(account, kind, name).map(({ group }) => group)).size;
          const isOpen = open?.kind === kind && open.name === name;
          return (
            <li key={name}>
              <a href={href("policies", { [kind]: name })} title={name} aria-current={isOpen ? "true" : undefined}>
                <bdi class="truncate">{name}</bdi>{" "}
                {groupCount > 0 && <span class="hint">{plural(groupCount, "group")}</span>}
              </a>
            </li>
          );
        })}
      </ul>
    </section>
  );
}

function Introduction(): VNode {
  const canWrite = useViewer().can("iam:policies:write");
  return (
    <EmptyState title="Choose a policy or a boundary">
      <p>
        A policy says what may be read. It takes effect when it is bound to a group, and then applies to the group's
        users. A boundary narrows one binding, for example to production.
      </p>
      {canWrite && (
        <a class="button primary" href={href("policies", { new: "policy" })}>
          Write a policy
        </a>
      )}
    </EmptyState>
  );
}
