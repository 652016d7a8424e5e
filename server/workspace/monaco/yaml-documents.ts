/**
 * Parses a YAML file that may contain placeholders, which a script replaces before Monaco reads the file.
 *
 * `environment: %ENV_ID%` is not valid YAML, and `{{ .Env.ID }}` would be read as a mapping. So the special characters
 * of each placeholder are masked before parsing, and restored in the values afterwards. The mask has the same length,
 * so every position stays right.
 */
import { type Document, parseAllDocuments, visit } from "yaml";

export interface YamlDocument {
  document: Document;
  /** Returns the node that an alias stands for, and any other node as it is. */
  resolveAlias(node: unknown): unknown;
}

/** Matches `%NAME%`, `${NAME}` and `{{ .NAME }}`, but not a policy's own placeholders, which have a colon. */
export const SCRIPT_PLACEHOLDER = /%[A-Za-z_]\w*%|\$\{[A-Za-z_][\w.]*\}|\{\{ *[.\w]+ *\}\}/g;

const SPECIAL_CHARACTERS = "%{}";
/** Unicode reserves these code points for internal use, so no real text has them. */
const MASKS = "\ufdd0\ufdd1\ufdd2";

/** Throws a RangeError if the text is nested too deeply. */
export function parseYamlDocuments(text: string): YamlDocument[] {
  const masked = text
    // In YAML a carriage return alone ends a line, but the library does not treat it that way.
    .replace(/\r(?!\n)/g, "\n")
    .replace(SCRIPT_PLACEHOLDER, (placeholder) => translate(placeholder, SPECIAL_CHARACTERS, MASKS));
  return parseAllDocuments(masked, { uniqueKeys: false, prettyErrors: false }).map((document) => {
    // Aliases are resolved in one pass, because the library's Alias.resolve walks the whole document for each alias.
    const anchors = new Map<string, unknown>();
    const aliasTargets = new Map<unknown, unknown>();
    visit(document, {
      Value(_, node) {
        if (node.anchor) anchors.set(node.anchor, node);
        if ("value" in node && typeof node.value === "string")
          node.value = translate(node.value, MASKS, SPECIAL_CHARACTERS);
      },
      Alias: (_, alias) => void aliasTargets.set(alias, anchors.get(alias.source)),
    });
    return { document, resolveAlias: (node) => aliasTargets.get(node) ?? node };
  });
}

function translate(text: string, from: string, to: string): string {
  return text.replace(/[%{}\ufdd0-\ufdd2]/g, (character) => to[from.indexOf(character)] ?? character);
}
