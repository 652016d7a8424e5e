/** Shows, edits or creates one policy or boundary. */
import type { EditorView } from "@codemirror/view";
import { useQueryClient } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { type Account, bindingsUsing, type NamedText, type TextKind, withText } from "../account/account.js";
import { Bindings } from "../account/bindings.js";
import { ReviewDialog } from "../account/review-dialog.js";
import { useChange } from "../api/hooks.js";
import { CodeEditor, withLineFeeds } from "../editor/code-editor.js";
import { type Language, useLint } from "../editor/language.js";
import { ProblemList } from "../editor/problem-list.js";
import { AccountQuery } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { href, navigate } from "../shell/route.js";
import { FormDialog } from "../ui/dialog.js";
import { TextField } from "../ui/fields.js";
import { EmptyState, ErrorNotice, Notice } from "../ui/states.js";
import { TEXT_KINDS } from "./text-kinds.js";
import { type Draft, useDraft } from "./use-draft.js";
import { usePolicyLanguage } from "./use-policy-language.js";

interface TextEditorProps {
  account: Account;
  kind: TextKind;
  /** The name is empty for a new one. */
  name: string;
}

function draftOf(stored: NamedText | undefined): Draft {
  if (!stored) return { name: "", description: "", text: "" };
  const { id, version, name, description, text } = stored;
  return { name, description, text: withLineFeeds(text), base: { id, version } };
}

function haveSameContent(a: Draft, b: Draft): boolean {
  return a.name === b.name && a.description === b.description && a.text === b.text;
}

export function TextEditor({ account, kind, name }: TextEditorProps): VNode {
  const definition = TEXT_KINDS[kind];
  const viewer = useViewer();
  const queryClient = useQueryClient();
  const stored = account.texts[kind].find((each) => each.name === name);
  const saved = draftOf(stored);
  const [keptDraft, setDraft] = useDraft(kind, name);
  const draft = keptDraft ?? saved;
  const isChanged = !haveSameContent(draft, saved);
  const hasConflict =
    isChanged && stored !== undefined && (draft.base?.id !== stored.id || draft.base.version !== stored.version);
  const edit = (change: Partial<Draft>): void => {
    const next = { ...(isChanged ? draft : saved), ...change };
    setDraft(haveSameContent(next, saved) ? undefined : next);
  };

  const language = usePolicyLanguage(account, kind, name);
  const lint = useLint(language, draft.text);
  const viewRef = useRef<EditorView>(null);
  const [dialog, setDialog] = useState<"review" | "delete">();
  const closeDialog = (): void => setDialog(undefined);
  const save = useChange(
    async (api) => {
      const input = { name: draft.name.trim(), description: draft.description || null, text: draft.text };
      await (stored && draft.base ? definition.update(api, draft.base.version, input) : definition.create(api, input));
      // The draft is dropped only once the saved version has been read, so that the old text never shows in between.
      await queryClient.refetchQueries({ queryKey: [AccountQuery.name] });
    },
    () => {
      closeDialog();
      setDraft(undefined);
      navigate(href("policies", { [kind]: draft.name.trim() }), { replace: true });
    },
  );
  const remove = useChange(
    (api) => definition.remove(api, name),
    () => {
      setDraft(undefined);
      navigate(href("policies"), { replace: true });
    },
  );

  if (name !== "" && !stored && !keptDraft)
    return <EmptyState title={`There is no ${kind} with this name that you may read`} />;
  const readOnly = stored?.predefined === true || !viewer.can(definition.write);
  const isValid = lint?.text === draft.text && lint.problems.every(({ severity }) => severity !== "error");
  const canSave = !readOnly && isChanged && isValid && !hasConflict && draft.name.trim() !== "" && !save.isPending;
  // Nothing is bound to a new policy or boundary, so creating one changes nobody's access, and needs no review.
  const submit = (): void => {
    if (!canSave) return;
    save.reset();
    if (stored) setDialog("review");
    else save.mutate();
  };
  const bindings = bindingsUsing(account, kind, name);

  return (
    <>
      <div class="page-heading">
        <h2>
          <bdi>{name || `New ${kind}`}</bdi>
        </h2>
        {stored && <span class="badge none">{stored.predefined ? "Predefined" : `Version ${stored.version}`}</span>}
        {isChanged && <span class="badge warning">Not saved</span>}
        {!readOnly && (
          <div class="row">
            {isChanged && (
              <button type="button" class="quiet" onClick={() => setDraft(undefined)}>
                Discard changes
              </button>
            )}
            {stored && !isChanged && (
              <button type="button" class="quiet" onClick={() => setDialog("delete")}>
                Delete
              </button>
            )}
            <button type="button" class="primary" disabled={!canSave} onClick={submit}>
              {stored ? "Review and save" : `Create ${kind}`}
            </button>
          </div>
        )}
      </div>
      {!stored && <ErrorNotice error={save.error} />}
      {!stored && draft.base && (
        <Notice tone="warning">
          Someone deleted this {kind} while you were editing it. Your text is kept, and you can create it again.
        </Notice>
      )}
      {hasConflict && (
        <Conflict
          {...{ kind, language, stored }}
          onKeepMine={() => {
            closeDialog();
            setDraft({ ...draft, base: saved.base });
          }}
          onUseTheirs={() => {
            closeDialog();
            setDraft(undefined);
          }}
        />
      )}
      {readOnly ? (
        draft.description && <p>{draft.description}</p>
      ) : (
        <div class="field-pair">
          {!stored && (
            <TextField
              label="Name"
              placeholder="Required"
              value={draft.name}
              required
              autofocus
              onChange={(value) => edit({ name: value })}
            />
          )}
          <TextField
            label="Description"
            placeholder="Optional"
            value={draft.description}
            onChange={(description) => edit({ description })}
          />
        </div>
      )}
      <div class="policy-editor">
        <div class="section-heading">
          <h3>{definition.textLabel}</h3>
          {!readOnly && (
            <div class="row small">
              {draft.text === "" && <span class="muted">Start from</span>}
              {draft.text === "" ? (
                Object.entries(definition.templates).map(([title, text]) => (
                  <button key={title} type="button" onClick={() => edit({ text })}>
                    {title}
                  </button>
                ))
              ) : (
                <button
                  type="button"
                  class="quiet"
                  disabled={!isValid}
                  onClick={() => edit({ text: definition.format(draft.text) })}
                >
                  Format
                </button>
              )}
            </div>
          )}
        </div>
        <CodeEditor
          label={definition.textLabel}
          hint="Start typing, or press Ctrl+Space for suggestions."
          showsLineNumbers
          value={draft.text}
          {...{ language, lint, viewRef, readOnly }}
          onChange={(text) => edit({ text })}
          onSubmit={submit}
        />
        {lint && draft.text !== "" && <ProblemList {...{ lint, viewRef, readOnly }} />}
      </div>
      {!stored && (
        <p class="hint">A new {kind} changes nobody's access until it is part of a binding, which is the next step.</p>
      )}
      {stored && viewer.canReadBindings && (
        <Bindings
          account={account}
          bindings={bindings}
          preset={kind === "policy" ? { policy: name } : { boundaries: [name] }}
          addLabel={kind === "policy" ? "Bind to a group" : "Use in a new binding"}
          emptyText={`No group has this ${kind}, so it has no effect yet.`}
        />
      )}
      {dialog === "review" && stored && (!hasConflict || save.isPending) && (
        <ReviewDialog
          title={`Save ${name}`}
          submitLabel="Save"
          submission={save}
          change={(before) => withText(before, kind, name, draft.text)}
          policyChange={
            kind === "policy" ? { kind: "policyDiff", name, before: stored.text, after: draft.text } : undefined
          }
          onClose={closeDialog}
        />
      )}
      {dialog === "delete" && (
        <FormDialog
          title={`Delete ${name}`}
          submitLabel="Delete"
          destructive
          submission={remove}
          canSubmit={bindings.length === 0}
          onClose={closeDialog}
        >
          <p>
            {bindings.length === 0
              ? "This cannot be undone."
              : `This ${kind} is in use. Remove it from its bindings first.`}
          </p>
        </FormDialog>
      )}
    </>
  );
}

interface ConflictProps {
  kind: TextKind;
  language: Language;
  stored: NamedText;
  onKeepMine(): void;
  onUseTheirs(): void;
}

function Conflict({ kind, language, stored, onKeepMine, onUseTheirs }: ConflictProps): VNode {
  return (
    <section class="notice warning stack" aria-label="Conflict">
      <p role="alert">
        <strong>
          Someone else saved version {stored.version} of this {kind} while you were editing it.
        </strong>{" "}
        Your text is still in the editor below, and nothing has been overwritten. This is their version:
      </p>
      {stored.description && <p>{stored.description}</p>}
      <CodeEditor label="Their version" readOnly showsLineNumbers language={language} value={stored.text} />
      <div class="row">
        <button type="button" onClick={onKeepMine}>
          Continue with my text
        </button>
        <button type="button" onClick={onUseTheirs}>
          Discard my text
        </button>
        <span>If you continue, saving replaces their version. Copy what you want to keep from it first.</span>
      </div>
    </section>
  );
}
