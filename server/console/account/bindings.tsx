/** The bindings of a policy, a boundary or a group, with the dialogs that add, change and remove them. */
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { requiredParameters } from "../../policy/access/bind.js";
import type { BindingParameters } from "../../policy/access/fill.js";
import { useChange } from "../api/hooks.js";
import {
  BindPolicyMutation,
  CreateGroupMutation,
  UnbindPolicyMutation,
  UpdateBindingMutation,
} from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { href } from "../shell/route.js";
import { CheckboxList, SelectField, TextField } from "../ui/fields.js";
import { Icon } from "../ui/icons.js";
import { type Account, type AccountBinding, bindingParser } from "./account.js";
import { ReviewDialog } from "./review-dialog.js";

interface BindingsProps {
  account: Account;
  bindings: readonly AccountBinding[];
  /** What a new binding starts with. */
  preset: Partial<AccountBinding>;
  addLabel: string;
  emptyText: string;
}

export function Bindings({ account, bindings, preset, addLabel, emptyText }: BindingsProps): VNode {
  const canWrite = useViewer().can("iam:bindings:write");
  const [dialog, setDialog] = useState<{ edit: Partial<AccountBinding> } | { remove: AccountBinding }>();
  const close = (): void => setDialog(undefined);
  return (
    <section class="stack" aria-label="Bindings">
      <div class="section-heading">
        <h3>Bindings</h3>
        {canWrite && (
          <button type="button" onClick={() => setDialog({ edit: preset })}>
            <Icon name="plus" /> {addLabel}
          </button>
        )}
      </div>
      {bindings.length === 0 ? (
        <p class="muted">{emptyText}</p>
      ) : (
        <table class="list">
          <thead>
            <tr>
              {preset.group === undefined && <th scope="col">Group</th>}
              {preset.policy === undefined && <th scope="col">Policy</th>}
              <th scope="col">Parameters</th>
              <th scope="col">Boundaries</th>
              {canWrite && <td />}
            </tr>
          </thead>
          <tbody>
            {bindings.map((binding) => (
              <tr key={binding.id}>
                {preset.group === undefined && (
                  <td>
                    <a href={href("access", { tab: "groups", group: binding.group })}>{binding.group}</a>
                  </td>
                )}
                {preset.policy === undefined && (
                  <td>
                    <a href={href("policies", { policy: binding.policy })}>{binding.policy}</a>
                  </td>
                )}
                <td>
                  {Object.keys(binding.parameters).length === 0 && <span class="muted">None</span>}
                  {Object.entries(binding.parameters).map(([name, value]) => (
                    <code key={name} class="tag">
                      {name} = {parameterText(value)}
                    </code>
                  ))}
                </td>
                <td>
                  {binding.boundaries.length === 0 && <span class="muted">None</span>}
                  {binding.boundaries.map((name) => (
                    <a key={name} class="tag" href={href("policies", { boundary: name })}>
                      {name}
                    </a>
                  ))}
                </td>
                {canWrite && (
                  <td class="row-actions">
                    <button type="button" class="quiet small" onClick={() => setDialog({ edit: binding })}>
                      Edit
                    </button>
                    <button type="button" class="quiet small" onClick={() => setDialog({ remove: binding })}>
                      Unbind
                    </button>
                  </td>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {dialog && "edit" in dialog && <BindingDialog account={account} initial={dialog.edit} onClose={close} />}
      {dialog && "remove" in dialog && <UnbindDialog binding={dialog.remove} onClose={close} />}
    </section>
  );
}

function parameterText(value: BindingParameters[string]): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** Reads a JSON list of strings as a list. Any other text is one string. */
function parseParameter(text: string): BindingParameters[string] {
  try {
    const value: unknown = JSON.parse(text);
    return Array.isArray(value) && value.every((item) => typeof item === "string") ? value : text;
  } catch {
    return text;
  }
}

/** No group has this name, because a name cannot start with a space. */
const NEW_GROUP = " new";

interface BindingDialogProps {
  account: Account;
  /** With an id, this binding is changed. Otherwise a new one is created. */
  initial: Partial<AccountBinding>;
  onClose(): void;
}

function BindingDialog({ account, initial, onClose }: BindingDialogProps): VNode {
  const { id } = initial;
  const canCreateGroup = useViewer().can("pail:identities:write");
  const [chosenGroup, setChosenGroup] = useState(initial.group ?? "");
  const [newGroup, setNewGroup] = useState("");
  const [policy, setPolicy] = useState(initial.policy ?? "");
  const [boundaries, setBoundaries] = useState(initial.boundaries ?? []);
  const [typed, setTyped] = useState(
    () => new Map(Object.entries(initial.parameters ?? {}).map(([name, value]) => [name, parameterText(value)])),
  );
  const group = chosenGroup === NEW_GROUP ? newGroup.trim() : chosenGroup;
  const parameterNames = useMemo(() => {
    const exists = (name: string) => account.texts.boundary.some((each) => each.name === name);
    if (!account.texts.policy.some(({ name }) => name === policy)) return [];
    return requiredParameters(
      bindingParser(account)({ group: "", policy, boundaries: boundaries.filter(exists), parameters: {} }),
    );
  }, [account, policy, boundaries]);
  const parameters = Object.fromEntries(parameterNames.map((name) => [name, parseParameter(typed.get(name) ?? "")]));
  const isComplete = group !== "" && policy !== "" && parameterNames.every((name) => typed.get(name));

  const save = useChange(async (api) => {
    const terms = { boundaries: [...boundaries], parameters };
    if (id !== undefined) return api.request(UpdateBindingMutation, { id, input: terms });
    if (!account.groups.includes(group)) await api.request(CreateGroupMutation, { name: group });
    return api.request(BindPolicyMutation, { input: { group, policy, ...terms } });
  }, onClose);
  const change = (before: Account): Account => ({
    ...before,
    groups: [...new Set([...before.groups, group])],
    bindings: [
      ...before.bindings.filter((each) => each.id !== id),
      { id: id ?? "", group, policy, boundaries, parameters },
    ],
  });
  const choose = { value: "", label: "Choose…" };
  return (
    <ReviewDialog
      title={`${id === undefined ? "Bind" : "Edit the binding of"} ${initial.policy ?? "a policy"} to ${initial.group ?? "a group"}`}
      submitLabel={id === undefined ? "Bind" : "Save"}
      submission={save}
      change={isComplete ? change : undefined}
      onClose={onClose}
    >
      {initial.group === undefined && (
        <SelectField
          label="Group"
          value={chosenGroup}
          options={[
            choose,
            ...account.groups,
            ...(canCreateGroup ? [{ value: NEW_GROUP, label: "A new group…" }] : []),
          ]}
          onChange={setChosenGroup}
        />
      )}
      {chosenGroup === NEW_GROUP && <TextField label="Name of the new group" value={newGroup} onChange={setNewGroup} />}
      {initial.policy === undefined && (
        <SelectField
          label="Policy"
          value={policy}
          options={[choose, ...account.texts.policy.map(({ name }) => name)]}
          hint={account.texts.policy.find(({ name }) => name === policy)?.description}
          onChange={setPolicy}
        />
      )}
      {parameterNames.map((name) => (
        <TextField
          key={name}
          label={`Parameter ${name}`}
          hint={`The value of \${bindParam:${name}}. For a list, write ["a", "b"].`}
          value={typed.get(name) ?? ""}
          onChange={(value) => setTyped(new Map(typed).set(name, value))}
        />
      ))}
      {account.texts.boundary.length > 0 && (
        <CheckboxList
          label="Boundaries"
          hint="A boundary restricts the policy. With several, the group gets what any one of them allows."
          options={account.texts.boundary.map(({ name }) => name)}
          value={boundaries}
          onChange={setBoundaries}
        />
      )}
    </ReviewDialog>
  );
}

function UnbindDialog({
  binding: { id, policy, group },
  onClose,
}: {
  binding: AccountBinding;
  onClose(): void;
}): VNode {
  return (
    <ReviewDialog
      title={`Unbind ${policy} from ${group}`}
      submitLabel="Unbind"
      destructive
      submission={useChange((api) => api.request(UnbindPolicyMutation, { id }), onClose)}
      change={(account) => ({ ...account, bindings: account.bindings.filter((each) => each.id !== id) })}
      onClose={onClose}
    />
  );
}
