import type { EditorView } from "@codemirror/view";
import type { RefObject, VNode } from "preact";
import { lineStarts, positionAt } from "../../policy/syntax/lines.js";
import { applyFix } from "./code-editor.js";
import type { LintResult, Problem } from "./language.js";

interface ProblemListProps {
  lint: LintResult;
  viewRef: RefObject<EditorView | null>;
  readOnly?: boolean;
}

/** Lists an editor's problems with their fixes, so that neither needs a mouse. */
export function ProblemList({ lint, viewRef, readOnly }: ProblemListProps): VNode {
  const starts = lineStarts(lint.text);
  /** Runs an action only if the text is still the one in which the problem was found. */
  const inEditor = (action: (view: EditorView) => void) => (): void => {
    const view = viewRef.current;
    if (view?.state.doc.toString() === lint.text) action(view);
  };
  const select = ({ span }: Problem) =>
    inEditor((view) => {
      view.dispatch({ selection: { anchor: span.start, head: span.end }, scrollIntoView: true });
      view.focus();
    });
  return (
    <ul class="problems" aria-label="Problems" aria-live="polite">
      {lint.problems.map((problem, index) => (
        <li key={index}>
          <span class={`badge ${problem.severity}`}>{problem.severity}</span>
          <div>
            <button type="button" class="link" onClick={select(problem)}>
              Line {positionAt(starts, problem.span.start).line}
            </button>{" "}
            {problem.message} <span class="muted">{problem.code}</span>
            {!readOnly && problem.fixes.length > 0 && (
              <div class="row small">
                {problem.fixes.map(({ title, edits }) => (
                  <button key={title} type="button" onClick={inEditor((view) => applyFix(view, edits))}>
                    {title}
                  </button>
                ))}
              </div>
            )}
          </div>
        </li>
      ))}
    </ul>
  );
}
