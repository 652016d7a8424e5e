/** Shows the Markdown that the language server writes: paragraphs, rules, bold text and code. All else stays text. */
import { render, type VNode } from "preact";

export function Markdown({ text }: { text: string }): VNode {
  return (
    <>
      {text
        .split(/\n{2,}/)
        .map((paragraph, index) =>
          paragraph === "---" ? <hr key={index} /> : <p key={index}>{inlineParts(paragraph)}</p>,
        )}
    </>
  );
}

function inlineParts(text: string): (string | VNode)[] {
  const parts: (string | VNode)[] = [];
  let end = 0;
  for (const { 0: whole, 2: code, 3: bold, index } of text.matchAll(/(`+)(.+?)\1(?!`)|\*\*(.+?)\*\*/g)) {
    parts.push(
      text.slice(end, index),
      code === undefined ? <strong>{inlineParts(bold ?? "")}</strong> : <code>{code}</code>,
    );
    end = index + whole.length;
  }
  return [...parts, text.slice(end)];
}

/** Builds the content of one of CodeMirror's tooltips. */
export function markdownElement(text: string): HTMLElement {
  const element = document.createElement("div");
  element.className = "markdown";
  render(<Markdown text={text} />, element);
  return element;
}
