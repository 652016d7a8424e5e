import type { VNode } from "preact";

const MAX_MARKS = 100;

/** Marks where a text contains the search term, ignoring letter case. */
export function Highlighted({ text, search }: { text: string; search: string }): VNode {
  const parts: (string | VNode)[] = [];
  let end = 0;
  if (search !== "") {
    for (const match of text.matchAll(new RegExp(search.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "giu"))) {
      if (parts.length >= 2 * MAX_MARKS) break;
      parts.push(text.slice(end, match.index), <mark>{match[0]}</mark>);
      end = match.index + match[0].length;
    }
  }
  return <>{[...parts, text.slice(end)]}</>;
}
