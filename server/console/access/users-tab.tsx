import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Account, AccountUser } from "../account/account.js";
import { ReviewDialog } from "../account/review-dialog.js";
import { useChange } from "../api/hooks.js";
import { CreateUserMutation, DeleteUserMutation, UpdateUserMutation } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { href } from "../shell/route.js";
import { FormDialog } from "../ui/dialog.js";
import { CheckboxList, FilterInput, matchesFilter, TextField } from "../ui/fields.js";
import { Icon } from "../ui/icons.js";
import { EmptyState } from "../ui/states.js";
import { UserActions } from "./user-actions.js";

export function UsersTab({ account }: { account: Account }): VNode {
  const canWrite = useViewer().can("pail:identities:write");
  const [filter, setFilter] = useState("");
  const [dialog, setDialog] = useState<{ edit: AccountUser | undefined } | { remove: string }>();
  const close = (): void => setDialog(undefined);
  const users = account.users.filter(({ name }) => matchesFilter(name, filter));
  return (
    <div class="page stack">
      <div class="page-heading">
        <FilterInput label="Find a user" value={filter} onChange={setFilter} />
        <p class="hint">People who sign in at an identity provider are not listed.</p>
        {canWrite && (
          <div class="row">
            <button type="button" class="primary" onClick={() => setDialog({ edit: undefined })}>
              <Icon name="plus" /> New user
            </button>
          </div>
        )}
      </div>
      {users.length === 0 ? (
        <EmptyState title="No user matches" />
      ) : (
        <table class="list" aria-label="Users">
          <thead>
            <tr>
              <th scope="col">User</th>
              <th scope="col">Groups</th>
              <td />
            </tr>
          </thead>
          <tbody>
            {users.map((user) => (
              <tr key={user.name}>
                <th scope="row">
                  <bdi>{user.name}</bdi>
                </th>
                <td>
                  {user.groups.length === 0 && <span class="muted">None, and so no access</span>}
                  {user.groups.map((group) => (
                    <a key={group} class="tag" href={href("access", { tab: "groups", group })}>
                      {group}
                    </a>
                  ))}
                </td>
                <UserActions
                  user={user.name}
                  onEdit={() => setDialog({ edit: user })}
                  onDelete={() => setDialog({ remove: user.name })}
                />
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {dialog && "edit" in dialog && <UserDialog account={account} user={dialog.edit} onClose={close} />}
      {dialog && "remove" in dialog && <DeleteUserDialog name={dialog.remove} onClose={close} />}
    </div>
  );
}

interface UserDialogProps {
  account: Account;
  /** Undefined for a new user. */
  user?: AccountUser;
  /** The group that a new user starts in. */
  group?: string;
  onClose(): void;
}

export function UserDialog({ account, user, group, onClose }: UserDialogProps): VNode {
  const [typedName, setTypedName] = useState(user?.name ?? "");
  const [groups, setGroups] = useState(user?.groups ?? (group === undefined ? [] : [group]));
  const name = typedName.trim();
  const save = useChange<unknown>((api) => {
    const input = { name, groups: [...groups] };
    return user ? api.request(UpdateUserMutation, input) : api.request(CreateUserMutation, { input });
  }, onClose);
  const change = (before: Account): Account => ({
    ...before,
    users: [...before.users.filter((each) => each.name !== name), { name, groups }],
  });
  return (
    <ReviewDialog
      title={user ? `Groups of ${user.name}` : "New user"}
      submitLabel={user ? "Save" : "Create user"}
      submission={save}
      change={name === "" ? undefined : change}
      onClose={onClose}
    >
      {!user && <TextField label="Name" value={typedName} required onChange={setTypedName} />}
      <CheckboxList label="Groups" options={account.groups} value={groups} onChange={setGroups} />
    </ReviewDialog>
  );
}

function DeleteUserDialog({ name, onClose }: { name: string; onClose(): void }): VNode {
  const remove = useChange((api) => api.request(DeleteUserMutation, { name }), onClose);
  return (
    <FormDialog title={`Delete ${name}`} submitLabel="Delete" destructive submission={remove} onClose={onClose}>
      <p>The user loses all access, and their tokens stop working at once. This cannot be undone.</p>
    </FormDialog>
  );
}
