import type { ConditionValue } from "../../syntax/ast.js";
import { suggestedFix } from "../../syntax/finding.js";
import { codePointName } from "../../syntax/syntax-codes.js";
import type { Rule, Violation } from "../rule.js";

/** Cyrillic and Greek letters, each at the same index as the Latin letter that it resembles. */
const LOOK_ALIKE_LETTERS = "аеіјорсѕухАВЕІЈКМНОРСЅТХονΑΒΕΖΗΙΚΜΝΟΡΤΥΧ";
const LATIN_LETTERS = "aeijopcsyxABEIJKMHOPCSTXovABEZHIKMNOPTYX";

const LOOK_ALIKE_NEXT_TO_LATIN = `(?<=[a-zA-Z])[${LOOK_ALIKE_LETTERS}]|[${LOOK_ALIKE_LETTERS}](?=[a-zA-Z])`;
/** A dash that follows a space is probably deliberate punctuation, so it is not reported. */
const TYPOGRAPHIC_DASH = "(?<! )[\\u2010-\\u2015\\u2212]";
/** Format characters and unusual spaces, except for the joiners and the ideographic space that some scripts need. */
const INVISIBLE_OR_UNUSUAL_SPACE = "(?![\\u200c\\u200d\\u3000 ])[\\p{Cf}\\p{Z}]";
/** A zero-width joiner or non-joiner has no purpose after an ASCII character. */
const JOINER_AFTER_ASCII = "(?<=[ -~])[\\u200c\\u200d]";
const SUSPICIOUS_CHARACTER = new RegExp(
  [LOOK_ALIKE_NEXT_TO_LATIN, TYPOGRAPHIC_DASH, INVISIBLE_OR_UNUSUAL_SPACE, JOINER_AFTER_ASCII].join("|"),
  "u",
);

export const lookAlikeCharacter: Rule = {
  code: "look-alike-character",
  severity: "warning",
  summary: "A value contains a character that is invisible or looks like another.",
  *check({ syntax, conditions }) {
    for (const { operator, values } of conditions) {
      for (const value of values) {
        const found =
          findSuspiciousCharacter(syntax.text, value) ??
          findSurroundingSpace(value, operator?.kind.endsWith("STARTSWITH") ?? false);
        if (found) yield found;
      }
    }
  },
};

function findSuspiciousCharacter(text: string, { span }: ConditionValue): Violation | undefined {
  const written = text.slice(span.start, span.end);
  const match = /[^ -~]/.test(written) && SUSPICIOUS_CHARACTER.exec(written);
  if (!match) return undefined;
  const [char] = match;
  const charSpan = { start: span.start + match.index, end: span.start + match.index + char.length };
  const replacement = plainEquivalent(char);
  const description = replacement === "" ? "is invisible" : `only looks like "${replacement}"`;
  return {
    span: charSpan,
    message: `This character (${codePointName(char)}) ${description}, so the value will not match what it seems to say.`,
    fix: suggestedFix(
      replacement === "" ? "Remove the invisible character" : `Change to "${replacement}"`,
      charSpan,
      replacement,
    ),
  };
}

/** Returns the ASCII character that a suspicious one looks like, or an empty string if it is invisible. */
function plainEquivalent(char: string): string {
  if (/\p{Cf}/u.test(char)) return "";
  if (/\p{Z}/u.test(char)) return " ";
  return LATIN_LETTERS[LOOK_ALIKE_LETTERS.indexOf(char)] ?? "-";
}

/** Reports a space at the start or the end of a value. At the end of a prefix it may be intended, so it is allowed. */
function findSurroundingSpace({ text, span }: ConditionValue, isPrefix: boolean): Violation | undefined {
  const startsWithSpace = text.startsWith(" ");
  const endsWithSpace = text.endsWith(" ") && !isPrefix;
  if (!startsWithSpace && !endsWithSpace) return undefined;
  const edge = startsWithSpace ? "starts" : "ends";
  return { span, message: `This value ${edge} with a space, which is compared like any other character. Remove it.` };
}
