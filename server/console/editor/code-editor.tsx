/** A CodeMirror editor for any Language. Tab is left to the browser, so the keyboard is never trapped in it. */
import { autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { Compartment, EditorState, type Extension } from "@codemirror/state";
import {
  Decoration,
  EditorView,
  highlightSpecialChars,
  hoverTooltip,
  keymap,
  lineNumbers,
  placeholder,
} from "@codemirror/view";
import type { RefObject, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Edit } from "../../policy/syntax/finding.js";
import { readPageSettings } from "../session/page-settings.js";
import type { Language, LintResult, Problem } from "./language.js";
import { markdownElement } from "./markdown.js";

interface CodeEditorProps {
  label: string;
  language: Language;
  value: string;
  lint?: LintResult;
  readOnly?: boolean;
  showsLineNumbers?: boolean;
  hint?: string;
  /** Receives CodeMirror's view, for a caller that moves the cursor or applies a fix. */
  viewRef?: RefObject<EditorView | null>;
  onChange?(text: string): void;
  /** Called on Ctrl+Enter or Cmd+Enter. */
  onSubmit?(): void;
}

export function applyFix(view: EditorView, edits: readonly Edit[]): void {
  const changes = edits.map(({ span, text }) => ({ from: span.start, to: span.end, insert: text }));
  view.dispatch({ changes, annotations: isolateHistory.of("full") });
  view.focus();
}

/** CodeMirror has only line feeds, so that is how a text that came with other line breaks is edited. */
export function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

export function CodeEditor(props: CodeEditorProps): VNode {
  const { language, value, lint, readOnly = false } = props;
  const container = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  const latest = useRef(props);
  latest.current = props;
  const [configuration] = useState(() => new Compartment());
  /** The texts that were reported by `onChange`, and have not come back as `value` yet. */
  const reported = useRef<string[]>([]);

  useLayoutEffect(() => {
    const { label, value, showsLineNumbers, hint = "", viewRef } = latest.current;
    const submit = (): boolean => {
      latest.current.onSubmit?.();
      return true;
    };
    const editor = new EditorView({
      parent: container.current ?? undefined,
      doc: value,
      extensions: [
        EditorView.cspNonce.of(readPageSettings().nonce),
        EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
        EditorView.lineWrapping,
        EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
        EditorView.updateListener.of(({ docChanged, state }) => {
          const text = state.doc.toString();
          if (!docChanged || (reported.current.length === 0 && text === withLineFeeds(latest.current.value))) return;
          reported.current.push(text);
          latest.current.onChange?.(text);
        }),
        showsLineNumbers ? lineNumbers() : [],
        hint === "" ? [] : placeholder(hint),
        highlightSpecialChars(),
        history(),
        keymap.of([{ key: "Mod-Enter", run: submit }, ...defaultKeymap, ...historyKeymap]),
        configuration.of([]),
      ],
    });
    view.current = editor;
    if (viewRef) viewRef.current = editor;
    return () => editor.destroy();
  }, [configuration]);

  useLayoutEffect(() => {
    const extensions = [EditorState.readOnly.of(readOnly), languageSupport(language)];
    view.current?.dispatch({ effects: configuration.reconfigure(extensions) });
  }, [configuration, language, readOnly]);

  useLayoutEffect(() => {
    const editor = view.current;
    // The user may have typed more since this value was reported, and that must not be overwritten.
    const echo = reported.current.lastIndexOf(value);
    reported.current = echo < 0 ? [] : reported.current.slice(echo + 1);
    if (editor && echo < 0 && editor.state.doc.toString() !== withLineFeeds(value)) applyText(editor, value);
  }, [value]);

  useLayoutEffect(() => {
    const editor = view.current;
    if (!editor || lint?.text !== editor.state.doc.toString()) return;
    editor.dispatch(
      setDiagnostics(
        editor.state,
        lint.problems.map((problem) => toDiagnostic(problem, lint.text)),
      ),
    );
  }, [lint]);

  return <div ref={container} class={readOnly ? "code-editor read-only" : "code-editor"} />;
}

/** Chromium would give text that replaces coloured text an inline style, which the content security policy refuses. */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  const { state } = view;
  if (inputType !== "insertText" || !data || state.selection.main.empty || state.readOnly) return false;
  view.dispatch(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
  return true;
}

/** Replaces the whole text in one step, which Undo takes back. */
function applyText(view: EditorView, insert: string): void {
  view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert }, annotations: isolateHistory.of("full") });
}

function toDiagnostic({ span, severity, message, code, fixes }: Problem, lintedText: string): Diagnostic {
  const actions = fixes.map(({ title, edits }) => ({
    name: title,
    apply(view: EditorView) {
      if (view.state.doc.toString() === lintedText) applyFix(view, edits);
    },
  }));
  return { from: span.start, to: span.end, severity, message, source: code, actions };
}

function languageSupport(language: Language): Extension {
  return [
    EditorView.decorations.compute(["doc"], ({ doc }) =>
      Decoration.set(
        language
          .highlight(doc.toString())
          .filter(({ span }) => span.start < span.end)
          .map(({ span, type }) => Decoration.mark({ class: `token-${type}` }).range(span.start, span.end)),
        true,
      ),
    ),
    autocompletion({
      icons: false,
      override: [
        async ({ state, pos, explicit }) => {
          const found = state.readOnly ? undefined : await language.complete(state.doc.toString(), pos, explicit);
          if (!found) return null;
          const typed = state.sliceDoc(found.span.start, pos);
          // A word that is complete needs no list, which would only capture the Enter key.
          if (!explicit && found.span.end === pos && found.options.some(({ label }) => label === typed)) return null;
          return { from: found.span.start, to: found.span.end, options: found.options };
        },
      ],
    }),
    hoverTooltip(async ({ state }, pos) => {
      const markdown = await language.explain(state.doc.toString(), pos);
      return markdown ? { pos, create: () => ({ dom: markdownElement(markdown) }) } : null;
    }),
  ];
}
