/** A dialog for any change to access. Before the change can be saved, it shows who gains and who loses. */
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { useViewer } from "../session/viewer.js";
import { FormDialog, type FormDialogProps } from "../ui/dialog.js";
import { Loading, Notice } from "../ui/states.js";
import type { Account } from "./account.js";
import { ComparisonView, SubjectList } from "./comparison-view.js";
import type { Question } from "./prover-messages.js";
import { IncompleteAccountNotice, useAccount } from "./use-account.js";
import { useProver } from "./use-prover.js";

interface ReviewDialogProps extends FormDialogProps {
  /** Returns the account as it would be after the change. It is undefined while the form is incomplete. */
  change: ((account: Account) => Account) | undefined;
  /** Leaves groups out of the review, since a renamed group would seem to lose everything under its old name. */
  usersOnly?: boolean;
  /** Two versions of a policy, which are compared alone if the user may not see where it is bound. */
  policyChange?: Extract<Question, { kind: "policyDiff" }>;
}

const TYPING_PAUSE_MILLISECONDS = 250;

/** Returns a value once it has stayed the same for a moment, and undefined until then. */
function useSettled<Value>(value: Value | undefined): Value | undefined {
  const text = JSON.stringify(value);
  const [settledText, setSettledText] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setSettledText(text), TYPING_PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [text]);
  return text === settledText ? value : undefined;
}

export function ReviewDialog({
  change,
  policyChange,
  usersOnly,
  canSubmit = true,
  children,
  ...dialog
}: ReviewDialogProps): VNode {
  const { canReadBindings } = useViewer();
  const { data: before, isFetchedAfterMount, error: accountError } = useAccount();
  const question = useMemo((): Exclude<Question, { kind: "matrix" }> | undefined => {
    if (!canReadBindings) return policyChange;
    return before && change && { kind: "accountDiff", before, after: change(before) };
  }, [canReadBindings, before, change, policyChange]);
  const proof = useProver(useSettled(question));
  const error = accountError ?? proof.error;
  const isWorking = question !== undefined && !error && (!isFetchedAfterMount || proof.data === undefined);

  function renderEffect(): VNode {
    if (!change) return <p class="muted">This appears when the form is complete.</p>;
    if (isWorking) return <Loading>Comparing access over all possible records…</Loading>;
    if (error) return <Notice tone="warning">The effect on access is unknown. {error.message}</Notice>;
    if (!Array.isArray(proof.data))
      return (
        <>
          <Notice tone="warning">
            You may not read all of bindings, groups, policies and boundaries, so the console cannot say who is
            affected.
          </Notice>
          {proof.data && <ComparisonView title="Anyone who holds this policy" comparison={proof.data} />}
        </>
      );
    return (
      <>
        <IncompleteAccountNotice />
        {usersOnly && <p class="hint">This covers local users only.</p>}
        <SubjectList subjects={proof.data.filter(({ kind }) => !usersOnly || kind === "user")} />
      </>
    );
  }

  return (
    <FormDialog {...dialog} wide canSubmit={canSubmit && change !== undefined && !isWorking}>
      {children}
      <section class="effect stack" aria-label="Who gains and who loses access" aria-live="polite">
        <h3>Who gains and who loses access</h3>
        {renderEffect()}
      </section>
    </FormDialog>
  );
}
