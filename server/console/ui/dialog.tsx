import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { TextField } from "./fields.js";
import { ErrorNotice } from "./states.js";

interface DialogProps {
  title: string;
  wide?: boolean;
  onClose(): void;
  children: ComponentChildren;
}

/** A modal dialog. The browser keeps the focus inside it, closes it on Escape, and then returns the focus. */
export function Dialog({ title, wide, onClose, children }: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} class={wide ? "wide" : undefined} aria-labelledby={titleId} onCancel={onClose}>
      <h2 id={titleId}>{title}</h2>
      {children}
    </dialog>
  );
}

/** The part of `useChange`'s result that a form needs. */
export interface Submission {
  mutate(): void;
  isPending: boolean;
  error: Error | null;
}

export interface FormDialogProps extends Omit<DialogProps, "children"> {
  submitLabel: string;
  submission: Submission;
  canSubmit?: boolean;
  destructive?: boolean;
  children?: ComponentChildren;
}

/** A dialog that makes one change. It stays open with what was typed if the server refuses. */
export function FormDialog(props: FormDialogProps): VNode {
  const { submitLabel, submission, canSubmit = true, destructive, children, ...dialog } = props;
  const isReady = canSubmit && !submission.isPending;
  return (
    <Dialog {...dialog}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (isReady) submission.mutate();
        }}
      >
        <div class="dialog-body stack">{children}</div>
        <ErrorNotice error={submission.error} />
        <div class="dialog-actions">
          <button type="button" onClick={dialog.onClose}>
            Cancel
          </button>
          <button type="submit" class={destructive ? "destructive" : "primary"} disabled={!isReady}>
            {submitLabel}
          </button>
        </div>
      </form>
    </Dialog>
  );
}

/** Asks the user to type an object's name before its data is destroyed. */
export function ConfirmByNameDialog({ name, children, ...dialog }: FormDialogProps & { name: string }): VNode {
  const [typed, setTyped] = useState("");
  return (
    <FormDialog {...dialog} destructive canSubmit={typed === name}>
      {children}
      <TextField label={`Type ${name} to confirm`} value={typed} onChange={setTyped} />
    </FormDialog>
  );
}
