import type { Value } from "../../syntax/ast.js";
import { suggestedFix } from "../../syntax/finding.js";
import { codePointName } from "../../syntax/problems.js";
import type { Problem, Rule } from "../rule.js";

/** Cyrillic and Greek letters, each above the Latin one that it resembles. */
const FOREIGN = "аеіјорсѕухАВЕІЈКМНОРСЅТХονΑΒΕΖΗΙΚΜΝΟΡΤΥΧ";
const LATIN = "aeijopcsyxABEIJKMHOPCSTXovABEZHIKMNOPTYX";

const LETTER = `(?<=[a-zA-Z])[${FOREIGN}]|[${FOREIGN}](?=[a-zA-Z])`;
/** With spaces around it, a dash is punctuation that someone chose. */
const DASH = "(?<! )[\\u2010-\\u2015\\u2212]";
const SUSPECT = new RegExp(
  `${LETTER}|${DASH}|(?![\\u200c\\u200d\\u3000 ])[\\p{Cf}\\p{Z}]|(?<=[ -~])[\\u200c\\u200d]`,
  "u",
);

export const lookAlikeCharacter: Rule = {
  code: "look-alike-character",
  severity: "warning",
  summary: "A value holds a character that is invisible or looks like another.",
  *check({ syntax, conditions }) {
    for (const { operator, values } of conditions) {
      for (const value of values) {
        const found = suspect(syntax.text, value) ?? strayEdge(value, operator?.kind.endsWith("STARTSWITH") ?? false);
        if (found) yield found;
      }
    }
  },
};

function suspect(text: string, { span }: Value): Problem | undefined {
  const written = text.slice(span.start, span.end);
  const match = /[^ -~]/.test(written) && SUSPECT.exec(written);
  if (!match) return undefined;
  const [char] = match;
  const place = { start: span.start + match.index, end: span.start + match.index + char.length };
  const meant = LATIN[FOREIGN.indexOf(char)] ?? (/\p{Cf}/u.test(char) ? "" : /\p{Z}/u.test(char) ? " " : "-");
  const what = meant === "" ? "is invisible" : `only looks like "${meant}"`;
  return {
    span: place,
    message: `This character (${codePointName(char)}) ${what}, so the value will not match what it seems to say.`,
    fix: suggestedFix(meant === "" ? "Remove it" : `Change to "${meant}"`, place, meant),
  };
}

/** At the end of a prefix, a space can be meant. */
function strayEdge({ text, span }: Value, isPrefix: boolean): Problem | undefined {
  const edge = text.startsWith(" ") ? "starts" : text.endsWith(" ") && !isPrefix ? "ends" : undefined;
  return (
    edge && { span, message: `This value ${edge} with a space, which is compared like any other character. Remove it.` }
  );
}
