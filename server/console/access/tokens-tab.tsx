import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { DAY_MS } from "../../core/calendar.js";
import { ENFORCED_PERMISSIONS } from "../../policy/catalog/catalog.js";
import type { Account } from "../account/account.js";
import { useChange, useOperation } from "../api/hooks.js";
import { CreateTokenMutation, RevokeTokenMutation, TokensQuery, type TokensResult } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { href, navigate } from "../shell/route.js";
import { CopyButton } from "../ui/copy-button.js";
import { Dialog, FormDialog } from "../ui/dialog.js";
import { Checkbox, CheckboxList, Select, SelectField, TextField } from "../ui/fields.js";
import { formatTime } from "../ui/format.js";
import { Icon } from "../ui/icons.js";
import { EmptyState, Loaded } from "../ui/states.js";

type Token = TokensResult["tokens"][number];

export function TokensTab({ account, selected }: { account: Account; selected: string | null }): VNode {
  const viewer = useViewer();
  const user = selected ?? (viewer.isLocal ? viewer.name : (account.users[0]?.name ?? viewer.name));
  const canWrite = user === viewer.name || viewer.can("pail:identities:write");
  const query = useOperation(TokensQuery, { user });
  const [dialog, setDialog] = useState<"create" | { revoke: Token }>();
  const close = (): void => setDialog(undefined);
  return (
    <div class="page stack">
      <div class="page-heading">
        <h2>{account.users.length > 0 ? "Tokens of" : "Your tokens"}</h2>
        {account.users.length > 0 && (
          <Select
            label="User"
            value={user}
            options={account.users.map(({ name }) => name)}
            onChange={(name) => navigate(href("access", { tab: "tokens", user: name }))}
          />
        )}
        {canWrite && (
          <div class="row">
            <button type="button" class="primary" onClick={() => setDialog("create")}>
              <Icon name="plus" /> New token
            </button>
          </div>
        )}
      </div>
      <Loaded query={query}>
        {({ tokens }) =>
          tokens.length === 0 ? (
            <EmptyState title="No tokens yet">
              <p>A local user needs a token to sign in here, or to call the API.</p>
            </EmptyState>
          ) : (
            <table class="list" aria-label="Tokens">
              <thead>
                <tr>
                  <th scope="col">Name</th>
                  <th scope="col">Created</th>
                  <th scope="col">Expires</th>
                  <th scope="col">Permissions</th>
                  {canWrite && <td />}
                </tr>
              </thead>
              <tbody>
                {tokens.map((token) => (
                  <tr key={token.id}>
                    <th scope="row">{token.name ? <bdi>{token.name}</bdi> : <span class="muted">No name</span>}</th>
                    <td class="number">{formatTime(token.createdAt, "minute")}</td>
                    <td class="number">
                      {token.expiresAt ? formatTime(token.expiresAt, "minute") : "Never"}{" "}
                      {token.expiresAt && Date.parse(token.expiresAt) <= Date.now() && (
                        <span class="badge warning">Expired</span>
                      )}
                    </td>
                    <td>
                      {token.permissions?.map((permission) => (
                        <code key={permission} class="tag">
                          {permission}
                        </code>
                      )) ?? "All of the user's"}
                    </td>
                    {canWrite && (
                      <td class="row-actions">
                        <button type="button" class="quiet small" onClick={() => setDialog({ revoke: token })}>
                          Revoke
                        </button>
                      </td>
                    )}
                  </tr>
                ))}
              </tbody>
            </table>
          )
        }
      </Loaded>
      {dialog === "create" && <NewTokenDialog user={user} onClose={close} />}
      {typeof dialog === "object" && <RevokeTokenDialog token={dialog.revoke} onClose={close} />}
    </div>
  );
}

const LIFETIMES = [
  ...[1, 7, 30, 90, 365].map((days) => ({ value: String(days), label: days === 1 ? "In 1 day" : `In ${days} days` })),
  { value: "", label: "As late as possible" },
];

function NewTokenDialog({ user, onClose }: { user: string; onClose(): void }): VNode {
  const viewer = useViewer();
  const [name, setName] = useState("");
  const [days, setDays] = useState("90");
  const [isNarrowed, setNarrowed] = useState(false);
  const [permissions, setPermissions] = useState<readonly string[]>([]);
  const create = useChange((api) => {
    const expiresAt = days === "" ? undefined : new Date(Date.now() + Number(days) * DAY_MS).toISOString();
    const input = {
      user,
      name: name.trim() || undefined,
      expiresAt,
      permissions: isNarrowed ? [...permissions] : undefined,
    };
    return api.request(CreateTokenMutation, { input });
  });
  const secret = create.data?.createToken.secret;
  if (secret !== undefined) return <SecretDialog user={user} secret={secret} onClose={onClose} />;
  return (
    <FormDialog
      title={`New token for ${user}`}
      submitLabel="Create token"
      submission={create}
      canSubmit={!isNarrowed || permissions.length > 0}
      onClose={onClose}
    >
      <TextField label="Name" placeholder="What the token is for" value={name} onChange={setName} />
      <SelectField
        label="Expires"
        hint={user === viewer.name && "A token for yourself cannot outlast the one that you are signed in with."}
        value={days}
        options={LIFETIMES}
        onChange={setDays}
      />
      <Checkbox label="Restrict the token to some permissions" checked={isNarrowed} onChange={setNarrowed} />
      {isNarrowed && (
        <CheckboxList
          label="Permissions"
          hint="To read records, a token needs storage:buckets:read as well as the table's permission."
          options={[...ENFORCED_PERMISSIONS].sort()}
          value={permissions}
          onChange={setPermissions}
        />
      )}
    </FormDialog>
  );
}

function SecretDialog({ user, secret, onClose }: { user: string; secret: string; onClose(): void }): VNode {
  return (
    <Dialog wide title={`The new token of ${user}`} onClose={onClose}>
      <div class="dialog-body stack">
        <TextField
          label="Token"
          hint="Copy it now. Pail stores only a hash, and cannot show it again."
          readOnly
          value={secret}
          onChange={() => {}}
        />
        <div class="row">
          <CopyButton label="Copy the token" text={secret} />
          <CopyButton label="Copy a sign-in link" text={`${location.origin}${location.pathname}#token=${secret}`} />
        </div>
      </div>
      <div class="dialog-actions">
        <button type="button" class="primary" onClick={onClose}>
          Done
        </button>
      </div>
    </Dialog>
  );
}

function RevokeTokenDialog({ token, onClose }: { token: Token; onClose(): void }): VNode {
  const [withDescendants, setWithDescendants] = useState(false);
  const revoke = useChange((api) => api.request(RevokeTokenMutation, { id: token.id, withDescendants }), onClose);
  return (
    <FormDialog
      title={`Revoke ${token.name ?? "this token"}`}
      submitLabel="Revoke"
      destructive
      submission={revoke}
      onClose={onClose}
    >
      <p>The token stops working at once. If you are signed in with it, you are signed out.</p>
      <Checkbox
        label="It has leaked: also revoke every token that was created with it"
        checked={withDescendants}
        onChange={setWithDescendants}
      />
    </FormDialog>
  );
}
