/**
 * The public library, which is what `import … from "pail"` provides. Its types are written out here rather than
 * imported, so that no internal type becomes part of the public API.
 */

import { type Binding, buildAccess, checkBinding } from "./access/bind.js";
import { ReadDecider } from "./access/decide-read.js";
import type { Access } from "./access/grant.js";
import { DEFAULT_ENVIRONMENT_ID } from "./analysis/access-model.js";
import { citeStatement } from "./analysis/citation.js";
import { decideRequest } from "./analysis/decide-request.js";
import { diffPolicies } from "./analysis/diff/diff.js";
import { createBoundedCache } from "./bounded-cache.js";
import { type LintResult, lintBoundary, lintPolicy } from "./lint/lint.js";
import type { ParsedBoundary, ParsedPolicy } from "./syntax/ast.js";
import { hasErrors, toDiagnostics } from "./syntax/finding.js";
import { formatBoundary, formatPolicy } from "./syntax/format.js";
import { lineStarts, positionAt } from "./syntax/lines.js";

type Texts = Readonly<Record<string, string | readonly string[]>>;

export interface TextOptions {
  /** Whether the text is a policy or a boundary. The default is a policy. */
  kind?: "policy" | "boundary";
}

/** Lines and columns count from 1, in UTF-16 units. The end is exclusive. */
export interface Diagnostic {
  code: string;
  severity: "ERROR" | "WARNING" | "INFO" | "HINT";
  message: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

export interface Statement {
  effect: "ALLOW" | "DENY";
  permissions: string[];
  /** Operators are in upper case. Values have no quotes or escapes, and placeholders are left as they were written. */
  conditions: { attribute: string; operator: string; values: string[] }[];
  line: number;
}

/** A policy's text, with the parameters and boundaries that a binding gives it. */
export interface BoundPolicy {
  policy: string;
  /** The name to use in results and errors. The defaults are `policy 1`, `policy 2` and so on. */
  name?: string;
  parameters?: Texts;
  /** The text of each boundary. */
  boundaries?: readonly string[];
}

/** A request to read a record (with `table`), or to use any other permission (with `permission`). */
export type Request = {
  subject?: { name?: string; groups?: readonly string[]; environmentId?: string };
  /** The time of the request. The default is the current time. */
  time?: Date | string;
} & (
  | { table: string; bucket?: string; record?: Readonly<Record<string, unknown>> }
  | { permission: string; attributes?: Texts }
);

/** One permission of a statement, with its parameters and boundary applied. */
export interface DecidingStatement {
  policy: string;
  line: number;
  effect: "ALLOW" | "DENY";
  text: string;
}

export interface Decision {
  allowed: boolean;
  /** The ALLOWs that grant the request or, if it is refused, the DENYs that match it. */
  statements: DecidingStatement[];
}

/** A request that one of two policies grants and the other refuses. */
export interface Example {
  permission: string;
  table: string | null;
  bucket: string | null;
  record: Readonly<Record<string, unknown>> | null;
  attributes?: Texts;
  ageDays?: number;
  time: string;
  statement?: DecidingStatement;
  /** Statements that the user must also hold, from another policy, for the two policies to differ. */
  needs?: string[];
  parameters?: Texts;
  subject?: Request["subject"];
}

export interface Difference {
  verdict: "equal" | "narrower" | "wider" | "incomparable" | "unknown";
  gained: Example[];
  lost: Example[];
}

/** Thrown when a policy or a boundary has an error, and so cannot be evaluated. */
export class PolicyError extends Error {
  override readonly name = "PolicyError";
  readonly diagnostics: Diagnostic[];

  constructor(subject: string, diagnostics: Diagnostic[]) {
    super(`${subject}, line ${diagnostics[0]?.line}: ${diagnostics[0]?.message}`);
    this.diagnostics = diagnostics;
  }
}

/** Returns a policy's statements. Throws PolicyError if the policy has an error. */
export function parse(text: string): Statement[] {
  const starts = lineStarts(text);
  return requireValid("policy", lintPolicy(text)).statements.map(({ effect, permissions, conditions, span }) => ({
    effect,
    permissions: permissions.map((permission) => permission.text),
    conditions: conditions.map(({ attribute, operator, values }) => ({
      attribute: attribute.text,
      operator: operator?.kind ?? "",
      values: values.map((value) => value.text),
    })),
    line: positionAt(starts, span.start).line,
  }));
}

/** Returns every finding, in the order in which they occur. It accepts any text, however malformed. */
export function lint(text: string, { kind }: TextOptions = {}): Diagnostic[] {
  return publicDiagnostics(kind === "boundary" ? lintBoundary(text) : lintPolicy(text));
}

/** Formats a text without changing its comments or its meaning. A text with a syntax error is returned unchanged. */
export function format(text: string, { kind }: TextOptions = {}): string {
  return kind === "boundary" ? formatBoundary(text) : formatPolicy(text);
}

/**
 * Decides a request for a user who holds exactly these policies. Throws PolicyError if a policy or a boundary has an
 * error, and another Error for any other bad input.
 */
export function decide(policies: string | readonly (string | BoundPolicy)[], request: Request): Decision {
  const unchecked: { table?: unknown; permission?: unknown } = request ?? {};
  if (typeof ("permission" in unchecked ? unchecked.permission : unchecked.table) !== "string")
    throw new TypeError('A request needs a table or a permission, as text: { table: "logs" }, for example.');
  const decider = cachedDecider(policies, request.subject);
  const now = request.time == null ? Date.now() : new Date(request.time).getTime();
  if (Number.isNaN(now)) throw new RangeError(`The time ${JSON.stringify(String(request.time))} is not valid.`);
  const { allowed, grants } = decideRequest(decider, request, now);
  return { allowed, statements: grants.map(citeStatement) };
}

/**
 * Parsing policies takes about a thousand times longer than deciding, so recent ones are cached by their content. A
 * single text with no subject is its own key, which saves serialising it on every call.
 */
const decidersByText = createBoundedCache<ReadDecider>(100);
const decidersByJson = createBoundedCache<ReadDecider>(100);

function cachedDecider(policies: string | readonly (string | BoundPolicy)[], subject: Request["subject"]): ReadDecider {
  const build = (): ReadDecider => new ReadDecider(parseAccess(policies, subject));
  return typeof policies === "string" && !subject
    ? decidersByText(policies, build)
    : decidersByJson(JSON.stringify([policies, subject]), build);
}

function parseAccess(policies: string | readonly (string | BoundPolicy)[], subject: Request["subject"]): Access {
  const bindings = [policies].flat().map((given, index): Binding => {
    const bound: BoundPolicy = typeof given === "string" ? { policy: given } : given;
    const name = bound.name ?? `policy ${index + 1}`;
    const boundaries = bound.boundaries?.map((text, position) => ({
      name: `boundary ${position + 1}`,
      syntax: requireValid(`${name}, boundary ${position + 1}`, lintBoundary(text)),
    }));
    return {
      policy: { name, syntax: requireValid(name, lintPolicy(bound.policy)) },
      boundaries,
      parameters: bound.parameters,
    };
  });
  for (const binding of bindings) checkBinding(binding);
  const { name = "user", groups = [], environmentId = DEFAULT_ENVIRONMENT_ID } = subject ?? {};
  return buildAccess({ name, groups: [...groups], environmentId }, bindings);
}

/** Finds the access that is gained and lost between two policies, as `pail diff` does. Throws PolicyError. */
export function diff(oldText: string, newText: string, { alone }: { alone?: boolean } = {}): Difference {
  const before = { name: "old", syntax: requireValid("old", lintPolicy(oldText)) };
  const after = { name: "new", syntax: requireValid("new", lintPolicy(newText)) };
  return diffPolicies(before, after, { now: Date.now(), alone });
}

function publicDiagnostics({ syntax, findings }: LintResult<ParsedPolicy | ParsedBoundary>): Diagnostic[] {
  return toDiagnostics(syntax.text, findings).map(({ helpUrl: _, ...diagnostic }) => diagnostic);
}

function requireValid<Syntax extends ParsedPolicy | ParsedBoundary>(name: string, linted: LintResult<Syntax>): Syntax {
  if (!hasErrors(linted.findings)) return linted.syntax;
  const errors = publicDiagnostics(linted).filter(({ severity }) => severity === "ERROR");
  throw new PolicyError(name, errors);
}
