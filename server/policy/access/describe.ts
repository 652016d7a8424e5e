/** Writes grants and predicates back in the policy language. */
import type { Check, Grant, ValueTest } from "./grant.js";
import type { Predicate } from "./predicate.js";

/** Quotes and escapes a text so that the policy parser reads it back unchanged. */
export function policyStringLiteral(text: string): string {
  return `"${text.replace(/["\\]|\$(?=\{)/g, "\\$&")}"`;
}

function describeCheck({ attribute, test }: Check): string {
  return `${attribute} ${describeTest(test)}`;
}

/** Writes a grant as a statement. A boundary's alternatives are joined by OR, although the language has no OR. */
export function describeGrant({ effect, permission, clauses }: Grant): string {
  const conditions = clauses.map((clause) => {
    const text = clause.map(describeCheck).join(" OR ");
    return clause.length > 1 ? `(${text})` : text;
  });
  return `${effect} ${permission}${conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : ""};`;
}

export function describePredicate(predicate: Predicate): string {
  switch (predicate.kind) {
    case "nothing":
      return "no record";
    case "everything":
      return "every record";
    case "test":
      return `${predicate.field} ${describeTest(predicate.test)}`;
    default:
      return predicate.parts
        .map((part) => (part.kind === "test" ? describePredicate(part) : `(${describePredicate(part)})`))
        .join(` ${predicate.kind.toUpperCase()} `);
  }
}

function describeTest(test: ValueTest): string {
  switch (test.kind) {
    case "in": {
      const values = test.values.map(policyStringLiteral).join(", ");
      if (test.values.length === 1) return `${test.negated ? "!=" : "="} ${values}`;
      return `${test.negated ? "NOT IN" : "IN"} (${values})`;
    }
    case "prefix":
      return `${test.negated ? "NOT " : ""}STARTSWITH ${policyStringLiteral(test.prefix)}`;
    case "match":
      return `MATCH (${test.patterns.map((pattern) => policyStringLiteral(pattern.join("*"))).join(", ")})`;
    case "before":
      return `< ${policyStringLiteral(test.value)}`;
    case "after":
      return `> ${policyStringLiteral(test.value)}`;
  }
}
