import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Account, AccountUser } from "../account/account.js";
import { Bindings } from "../account/bindings.js";
import { ReviewDialog } from "../account/review-dialog.js";
import { useChange } from "../api/hooks.js";
import { CreateGroupMutation, DeleteGroupMutation, RenameGroupMutation } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { href, navigate } from "../shell/route.js";
import { FormDialog } from "../ui/dialog.js";
import { FilterInput, matchesFilter, TextField } from "../ui/fields.js";
import { plural } from "../ui/format.js";
import { Icon } from "../ui/icons.js";
import { EmptyState } from "../ui/states.js";
import { UserActions } from "./user-actions.js";
import { UserDialog } from "./users-tab.js";

function groupHref(group?: string): string {
  return href("access", { tab: "groups", ...(group !== undefined && { group }) });
}

function membersOf({ users }: Account, group: string): AccountUser[] {
  return users.filter(({ groups }) => groups.includes(group));
}

export function GroupsTab({ account, selected }: { account: Account; selected: string | null }): VNode {
  const canWrite = useViewer().can("pail:identities:write");
  const [filter, setFilter] = useState("");
  const [isCreating, setCreating] = useState(false);
  const open = selected ?? account.groups[0];
  const groups = account.groups.filter((name) => matchesFilter(name, filter));
  return (
    <div class="split">
      <nav class="side-list" aria-label="Groups">
        <FilterInput label="Find a group" value={filter} onChange={setFilter} />
        <section>
          <div class="section-heading">
            <h2>Groups</h2>
            {canWrite && (
              <button type="button" class="quiet small" aria-label="New group" onClick={() => setCreating(true)}>
                <Icon name="plus" /> New
              </button>
            )}
          </div>
          {groups.length === 0 && <p class="hint">None matches.</p>}
          <ul>
            {groups.map((name) => (
              <li key={name}>
                <a href={groupHref(name)} title={name} aria-current={name === open ? "true" : undefined}>
                  <bdi class="truncate">{name}</bdi>{" "}
                  <span class="hint">{plural(membersOf(account, name).length, "user")}</span>
                </a>
              </li>
            ))}
          </ul>
        </section>
      </nav>
      <div class="page stack">
        {open !== undefined && account.groups.includes(open) ? (
          <Group key={open} account={account} name={open} />
        ) : (
          <EmptyState title="There is no group with this name" />
        )}
      </div>
      {isCreating && <NewGroupDialog onClose={() => setCreating(false)} />}
    </div>
  );
}

function Group({ account, name }: { account: Account; name: string }): VNode {
  const viewer = useViewer();
  const canWrite = viewer.can("pail:identities:write");
  const [dialog, setDialog] = useState<"rename" | "delete" | { user: AccountUser | undefined }>();
  const close = (): void => setDialog(undefined);
  const members = membersOf(account, name);
  return (
    <>
      <div class="page-heading">
        <h2>
          <bdi>{name}</bdi>
        </h2>
        {canWrite && (
          <div class="row">
            <button type="button" class="quiet" onClick={() => setDialog("rename")}>
              Rename
            </button>
            <button type="button" class="quiet" onClick={() => setDialog("delete")}>
              Delete
            </button>
          </div>
        )}
      </div>
      {viewer.canReadBindings && (
        <Bindings
          account={account}
          bindings={account.bindings.filter(({ group }) => group === name)}
          preset={{ group: name }}
          addLabel="Bind a policy"
          emptyText="No policy is bound to this group, so it gives no access."
        />
      )}
      <section class="stack" aria-label="Members">
        <div class="section-heading">
          <h3>Members</h3>
          {canWrite && (
            <button type="button" onClick={() => setDialog({ user: undefined })}>
              <Icon name="plus" /> New user
            </button>
          )}
        </div>
        {members.length === 0 ? (
          <p class="muted">
            No local user is in this group. To add one that exists, edit their groups under{" "}
            <a href={href("access", { tab: "users" })}>Users</a>.
          </p>
        ) : (
          <table class="list">
            <tbody>
              {members.map((user) => (
                <tr key={user.name}>
                  <th scope="row">
                    <bdi>{user.name}</bdi>
                  </th>
                  <UserActions user={user.name} onEdit={() => setDialog({ user })} />
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </section>
      {dialog === "rename" && <RenameGroupDialog name={name} onClose={close} />}
      {dialog === "delete" && <DeleteGroupDialog name={name} onClose={close} />}
      {typeof dialog === "object" && <UserDialog account={account} user={dialog.user} group={name} onClose={close} />}
    </>
  );
}

function NewGroupDialog({ onClose }: { onClose(): void }): VNode {
  const [name, setName] = useState("");
  const create = useChange(
    (api) => api.request(CreateGroupMutation, { name: name.trim() }),
    () => {
      onClose();
      navigate(groupHref(name.trim()));
    },
  );
  return (
    <FormDialog title="New group" submitLabel="Create group" submission={create} onClose={onClose}>
      <TextField label="Name" value={name} required onChange={setName} />
    </FormDialog>
  );
}

/** Returns the account with a group renamed, or deleted if there is no new name. */
function withGroupReplaced(account: Account, name: string, newName?: string): Account {
  const replace = (group: string): string[] => (group !== name ? [group] : newName === undefined ? [] : [newName]);
  return {
    ...account,
    groups: account.groups.flatMap(replace),
    users: account.users.map((user) => ({ ...user, groups: user.groups.flatMap(replace) })),
    bindings: account.bindings.flatMap((binding) => replace(binding.group).map((group) => ({ ...binding, group }))),
  };
}

function RenameGroupDialog({ name, onClose }: { name: string; onClose(): void }): VNode {
  const [typed, setTyped] = useState(name);
  const newName = typed.trim();
  const rename = useChange(
    (api) => api.request(RenameGroupMutation, { name, newName }),
    () => navigate(groupHref(newName), { replace: true }),
  );
  return (
    <ReviewDialog
      title={`Rename ${name}`}
      submitLabel="Rename"
      usersOnly
      submission={rename}
      change={newName === "" || newName === name ? undefined : (account) => withGroupReplaced(account, name, newName)}
      onClose={onClose}
    >
      <TextField
        label="New name"
        hint="Conditions on the old name, and an identity provider that sends it, will no longer match this group."
        value={typed}
        onChange={setTyped}
      />
    </ReviewDialog>
  );
}

function DeleteGroupDialog({ name, onClose }: { name: string; onClose(): void }): VNode {
  const remove = useChange(
    (api) => api.request(DeleteGroupMutation, { name }),
    () => navigate(groupHref(), { replace: true }),
  );
  return (
    <ReviewDialog
      title={`Delete ${name}`}
      submitLabel="Delete"
      destructive
      submission={remove}
      change={(account) => withGroupReplaced(account, name)}
      onClose={onClose}
    >
      <p>The group's memberships and bindings are deleted with it. Its users and policies stay.</p>
    </ReviewDialog>
  );
}
