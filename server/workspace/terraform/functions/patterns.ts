/**
 * The functions that take a regular expression. They use a port of Go's engine, which has Terraform's syntax and, unlike
 * JavaScript's own, never takes exponential time.
 */
import { type Matcher, RE2JS, RE2JSException } from "re2js";
import type { Budget } from "../evaluate/budget.js";
import { EvaluationError } from "../values/errors.js";
import { asKnownText, asString, asText } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Mapping, Sequence, type Value } from "../values/value.js";
import type { FunctionTable } from "./definition.js";
import { joinTexts, splitText } from "./strings.js";

/** Compiles a pattern, and pays for that. Repetition such as `a{1000}` makes the program far longer than the pattern. */
export function compilePattern(pattern: string, budget: Budget): RE2JS {
  budget.reserve(pattern.length * (pattern.includes("{") ? 100 : 10));
  try {
    const compiled = RE2JS.compile(pattern);
    budget.spend(compiled.programSize() * 10);
    return compiled;
  } catch (error) {
    if (error instanceof RE2JSException) throw new EvaluationError("This is not a valid regular expression.");
    throw error;
  }
}

/** Yields the matcher once for each match. As in Go, an empty match directly after another match does not count. */
function* findAll(pattern: RE2JS, text: string, budget: Budget): Generator<Matcher> {
  const matcher = pattern.matcher(text);
  for (let previousEnd = -1; ; previousEnd = matcher.end()) {
    // A search may look at all of the remaining text, with every instruction of the program.
    budget.spend(10 + ((text.length - previousEnd) * pattern.programSize()) / 16);
    if (!matcher.find()) return;
    if (matcher.end() > previousEnd) yield matcher;
  }
}

function capturedText(matcher: Matcher, text: Text, group: number): Text | null {
  return matcher.start(group) < 0 ? null : text.slice(matcher.start(group), matcher.end(group));
}

/** A match is a string, a tuple of the unnamed groups or an object of the named ones. */
function matchValue(pattern: RE2JS, matcher: Matcher, text: Text): Value {
  const count = pattern.groupCount();
  const named = Object.entries(pattern.namedGroups());
  if (count === 0) return capturedText(matcher, text, 0);
  if (named.length === 0)
    return new Sequence(
      "tuple",
      Array.from({ length: count }, (_, index) => capturedText(matcher, text, index + 1)),
    );
  if (named.length < count) throw new EvaluationError("A pattern may not mix named and unnamed groups.");
  return new Mapping(
    "object",
    named.map(([name, group]) => [Text.of(name), capturedText(matcher, text, group)]),
  );
}

/** In the replacement, `$1`, `${1}` and `${name}` stand for a group, and `$$` for a dollar sign. */
function replaceMatches(text: Text, pattern: RE2JS, replacement: Text, budget: Budget): Text {
  const references = [...replacement.value.matchAll(/\$(?:\$|(\w+)|\{(\w+)\})/g)];
  const names = new Map(Object.entries(pattern.namedGroups()));
  const parts: Text[] = [];
  let copiedUpTo = 0;
  for (const matcher of findAll(pattern, text.value, budget)) {
    budget.spend(references.length * 10 + replacement.segments.length);
    parts.push(text.slice(copiedUpTo, matcher.start()));
    copiedUpTo = matcher.end();
    let next = 0;
    for (const { 0: written, 1: bare, 2: braced, index } of references) {
      const name = bare ?? braced;
      parts.push(replacement.slice(next, name === undefined ? index + 1 : index));
      next = index + written.length;
      const group = /^\d+$/.test(name ?? "") ? Number(name) : names.get(name ?? "");
      const captured = group !== undefined && group <= pattern.groupCount() && capturedText(matcher, text, group);
      if (captured) parts.push(captured);
    }
    parts.push(replacement.slice(next));
  }
  return joinTexts([...parts, text.slice(copiedUpTo)], Text.of(""), budget);
}

export const PATTERN_FUNCTIONS: FunctionTable = {
  regex: {
    arity: 2,
    run([source, value], { budget }) {
      const [pattern, text] = [compilePattern(asString(source), budget), asKnownText(value)];
      for (const matcher of findAll(pattern, text.value, budget)) return matchValue(pattern, matcher, text);
      throw new EvaluationError("The pattern does not match any part of the string.");
    },
  },
  regexall: {
    arity: 2,
    run([source, value], { budget }) {
      const [pattern, text] = [compilePattern(asString(source), budget), asKnownText(value)];
      return new Sequence(
        "list",
        Array.from(findAll(pattern, text.value, budget), (matcher) => matchValue(pattern, matcher, text)),
      );
    },
  },
  replace: {
    arity: 3,
    run([value, searchValue, replacement], { budget }) {
      const [text, search] = [asKnownText(value), asString(searchValue)];
      if (/^\/.*\/$/s.test(search))
        return replaceMatches(text, compilePattern(search.slice(1, -1), budget), asKnownText(replacement), budget);
      const parts = splitText(text, search, budget);
      return joinTexts(search === "" ? [Text.of(""), ...parts, Text.of("")] : parts, asText(replacement), budget);
    },
  },
};
