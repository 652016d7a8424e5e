/** The functions on strings. Wherever they can, they cut and join their arguments, so that the origins are kept. */
import type { Budget } from "../evaluate/budget.js";
import { EvaluationError } from "../values/errors.js";
import { asInteger, asKey, asKnownText, asSequence, asString, asText } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Sequence, type Value, weightOf } from "../values/value.js";
import { atLeast, type FunctionDefinition, type FunctionTable } from "./definition.js";

/** Splits a string into what Terraform counts as characters. A letter and its accents are one, and so is CR LF. */
export function graphemes(text: string): string[] {
  if (/^[ -~\n\t]*$/.test(text)) return text.split("");
  const segmenter = new Intl.Segmenter("en");
  const characters: string[] = [];
  // The segmenter takes quadratic time on a long string, so it gets a window at a time. The last character of a window
  // may be cut off, and is read again with the next one.
  for (let start = 0; start < text.length; ) {
    const found = Array.from(segmenter.segment(text.slice(start, start + 256)), ({ segment }) => segment);
    if (start + 256 < text.length && found.length > 1) found.pop();
    for (const character of found) start += character.length;
    characters.push(...found);
  }
  return characters;
}

export function joinTexts(parts: readonly Text[], separator: Text, budget: Budget): Text {
  budget.reserve(parts.reduce((sum, part) => sum + weightOf(part) + weightOf(separator), 0));
  return Text.concat(parts.flatMap((part, index) => (index === 0 ? [part] : [separator, part])));
}

export function splitText(text: Text, separator: string, budget: Budget): Text[] {
  const parts = separator === "" ? [...text.value] : text.value.split(separator);
  budget.reserve(parts.length * 2);
  let next = 0;
  return parts.map(({ length }) => {
    const start = next;
    next += length + separator.length;
    return text.slice(start, start + length);
  });
}

/** Go changes the case of each character alone, and leaves one such as `ß` whose other case is two characters. */
function mapCharacters(pattern: RegExp, change: (character: string) => string): FunctionDefinition {
  const changeOne = (character: string): string => {
    const changed = character === "İ" && change("I") === "i" ? "i" : change(character);
    return changed.length === character.length ? changed : character;
  };
  return {
    arity: 1,
    run([value]) {
      const text = asKnownText(value);
      const changed = text.value.replace(pattern, changeOne);
      let end = 0;
      return new Text(
        text.segments.map(({ text: { length }, origin }) => {
          end += length;
          return { text: changed.slice(end - length, end), origin };
        }),
      );
    },
  };
}

function trimCharacters(text: Text, characters: string, { start: trimsStart }: { start: boolean }): Text {
  const trimmed = new Set(characters);
  const all = [...text.value];
  const first = trimsStart ? all.findIndex((character) => !trimmed.has(character)) : 0;
  const last = all.findLastIndex((character) => !trimmed.has(character));
  if (last < 0) return text.slice(0, 0);
  return text.slice(all.slice(0, first).join("").length, all.slice(0, last + 1).join("").length);
}

/**
 * Trimming a partly unknown string leaves its unknown parts in place, but the trimming could reach into the first and
 * the last of them. Those are then no longer the same value as before.
 */
function withUncertainEnds(text: Text): Text {
  const last = text.segments.length - 1;
  return new Text(
    text.segments.map((segment, index) =>
      segment.unknown && !segment.symbolic && (index === 0 || index === last)
        ? { ...segment, unknown: segment.unknown.derived() }
        : segment,
    ),
  );
}

function test(predicate: (text: string, part: string) => boolean): FunctionDefinition {
  return { arity: 2, run: ([text, part]) => predicate(asString(text), asString(part)) };
}

/** The provider's id of a policy is its UUID, its level's type and its level's id, with this between them. */
const POLICY_ID_SEPARATOR = "#-#";

export const STRING_FUNCTIONS: FunctionTable = {
  lower: mapCharacters(/[A-Z]|\P{ASCII}/gu, (character) => character.toLowerCase()),
  upper: mapCharacters(/[a-z]|\P{ASCII}/gu, (character) => character.toUpperCase()),
  title: mapCharacters(/(?<=^|\s|(?!\w)\p{ASCII})\p{L}/gu, (character) => character.toUpperCase()),
  startswith: test((text, prefix) => text.startsWith(prefix)),
  endswith: test((text, suffix) => text.endsWith(suffix)),
  strcontains: test((text, part) => text.includes(part)),
  trimspace: { arity: 1, run: ([text]) => withUncertainEnds(asText(text).trimStart().trimEnd()) },
  chomp: { arity: 1, run: ([text]) => withUncertainEnds(trimCharacters(asText(text), "\r\n", { start: false })) },
  trim: {
    arity: 2,
    run: ([text, characters]) => trimCharacters(asKnownText(text), asString(characters), { start: true }),
  },
  trimprefix: {
    arity: 2,
    run([value, prefixValue]) {
      const [text, prefix] = [asKnownText(value), asString(prefixValue)];
      return text.value.startsWith(prefix) ? text.slice(prefix.length) : text;
    },
  },
  trimsuffix: {
    arity: 2,
    run([value, suffixValue]) {
      const [text, suffix] = [asKnownText(value), asString(suffixValue)];
      return text.value.endsWith(suffix) ? text.slice(0, text.value.length - suffix.length) : text;
    },
  },
  join: {
    arity: atLeast(2),
    run([separator, ...lists], { budget }) {
      const parts = lists.flatMap((list) => asSequence(list).items.map((item) => asText(item)));
      return joinTexts(parts, asText(separator), budget);
    },
  },
  split: {
    arity: 2,
    run([separatorValue, value], { budget }) {
      const [separator, text] = [asString(separatorValue), asKey(value)];
      const id = text.segments.length === 1 ? text.unreadable : undefined;
      // A symbolic id stands for the UUID as well as for the whole id.
      const parts: Value[] =
        id && separator === POLICY_ID_SEPARATOR
          ? [text, id.derived(), id.derived()]
          : splitText(asKnownText(text), separator, budget);
      return new Sequence("list", parts);
    },
  },
  indent: {
    arity: 2,
    run([widthValue, text], { budget }) {
      const width = asInteger(widthValue);
      if (width < 0) throw new EvaluationError("The number of spaces must not be negative.");
      budget.reserveCharacters(width);
      return joinTexts(splitText(asKnownText(text), "\n", budget), Text.of(`\n${" ".repeat(width)}`), budget);
    },
  },
  strrev: {
    arity: 1,
    run: ([text]) => asKnownText(text).rewrite(graphemes(asString(text)).reverse().join("")),
  },
  substr: {
    arity: 3,
    run([value, offsetValue, lengthValue]) {
      const [text, offset, length] = [asKnownText(value), asInteger(offsetValue), asInteger(lengthValue)];
      const characters = graphemes(text.value);
      const first = offset < 0 ? Math.max(characters.length + offset, 0) : offset;
      const start = characters.slice(0, first).join("").length;
      // After a negative offset, Terraform reads a length of zero as the rest of the string too.
      const takesRest = length < 0 || (length === 0 && offset < 0);
      return text.slice(start, takesRest ? undefined : characters.slice(0, first + length).join("").length);
    },
  },
};
