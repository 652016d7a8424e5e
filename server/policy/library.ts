/** What `import … from "pail"` gives. Its types are written out here, so that no inner one becomes a promise. */
import { type Binding, buildAccess, checkBinding } from "./access/bind.js";
import type { Access } from "./access/grant.js";
import { citeStatement } from "./analysis/citation.js";
import { diffPolicies } from "./analysis/diff/diff.js";
import { DEFAULT_ENVIRONMENT_ID } from "./analysis/environment.js";
import { decideRequest } from "./analysis/decide-request.js";
import { type Linted, lintBoundary, lintPolicy } from "./lint/lint.js";
import { createBoundedCache } from "./bounded-cache.js";
import type { Boundary, Policy } from "./syntax/ast.js";
import { hasErrors, toDiagnostics } from "./syntax/finding.js";
import { formatBoundary, formatPolicy } from "./syntax/format.js";
import { lineStarts, positionAt } from "./syntax/lines.js";

type Texts = Readonly<Record<string, string | readonly string[]>>;

export interface TextOptions {
  /** What the text is; a policy by default. */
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
  /** Operators are in capitals. Values have no quotes or escapes, and placeholders stand as written. */
  conditions: { attribute: string; operator: string; values: string[] }[];
  line: number;
}

/** A policy's text as a group holds it. */
export interface BoundPolicy {
  policy: string;
  /** For results and errors; `policy 1`, `policy 2` and so on by default. */
  name?: string;
  parameters?: Texts;
  /** Their texts. */
  boundaries?: readonly string[];
}

/** Reading a record, or using any other permission. */
export type Request = {
  subject?: { name?: string; groups?: readonly string[]; environmentId?: string };
  /** Now by default. */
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
  /** The ALLOWs that grant it or, if it is refused, the DENYs that hold. */
  statements: DecidingStatement[];
}

/** A request that just one of two policies grants. */
export interface Example {
  permission: string;
  table: string | null;
  bucket: string | null;
  record: Readonly<Record<string, unknown>> | null;
  attributes?: Texts;
  ageDays?: number;
  time: string;
  statement?: DecidingStatement;
  /** It shows only for someone who also holds these statements. */
  needs?: string[];
  parameters?: Texts;
  subject?: Request["subject"];
}

export interface Difference {
  verdict: "equal" | "narrower" | "wider" | "incomparable" | "unknown";
  gained: Example[];
  lost: Example[];
}

/** A policy or a boundary has an error, so it has no meaning. */
export class PolicyError extends Error {
  override readonly name = "PolicyError";
  readonly diagnostics: Diagnostic[];

  constructor(subject: string, diagnostics: Diagnostic[]) {
    super(`${subject}, line ${diagnostics[0]?.line}: ${diagnostics[0]?.message}`);
    this.diagnostics = diagnostics;
  }
}

/** A policy's statements. Throws PolicyError. */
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

/** Every finding, in the order of the text. It takes any text. */
export function lint(text: string, { kind }: TextOptions = {}): Diagnostic[] {
  return publicDiagnostics(kind === "boundary" ? lintBoundary(text) : lintPolicy(text));
}

/** Keeps comments and meaning. A text with a syntax error comes back unchanged. */
export function format(text: string, { kind }: TextOptions = {}): string {
  return kind === "boundary" ? formatBoundary(text) : formatPolicy(text);
}

/** Decides a request for someone who holds just these policies. Throws PolicyError, or an Error for other bad input. */
export function decide(policies: string | readonly (string | BoundPolicy)[], request: Request): Decision {
  const asked: { table?: unknown; permission?: unknown } = request ?? {};
  if (typeof ("permission" in asked ? asked.permission : asked.table) !== "string")
    throw new TypeError('A request needs a table or a permission, as text: { table: "logs" }, for example.');
  const access = cachedAccess(policies, request.subject);
  const now = request.time == null ? Date.now() : new Date(request.time).getTime();
  if (Number.isNaN(now)) throw new RangeError(`The time ${JSON.stringify(String(request.time))} is not valid.`);
  const { allowed, grants } = decideRequest(access, request, now);
  return { allowed, statements: grants.map(citeStatement) };
}

/** Reading policies takes a thousand times longer than deciding, so the latest are kept, by their content. */
const accessByText = createBoundedCache<Access>(100);
const accessByJson = createBoundedCache<Access>(100);

function cachedAccess(policies: string | readonly (string | BoundPolicy)[], subject: Request["subject"]): Access {
  const build = (): Access => parseAccess(policies, subject);
  return typeof policies === "string" && !subject
    ? accessByText(policies, build)
    : accessByJson(JSON.stringify([policies, subject]), build);
}

function parseAccess(policies: string | readonly (string | BoundPolicy)[], subject: Request["subject"]): Access {
  const bindings = [policies].flat().map((given, index): Binding => {
    const bound: BoundPolicy = typeof given === "string" ? { policy: given } : given;
    const name = bound.name ?? `policy ${index + 1}`;
    const boundaries = bound.boundaries?.map((text, place) => ({
      name: `boundary ${place + 1}`,
      syntax: requireValid(`${name}, boundary ${place + 1}`, lintBoundary(text)),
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

/** What changes from one policy to another, as `pail diff` finds it. Throws PolicyError. */
export function diff(oldText: string, newText: string, { alone }: { alone?: boolean } = {}): Difference {
  const before = { name: "old", syntax: requireValid("old", lintPolicy(oldText)) };
  const after = { name: "new", syntax: requireValid("new", lintPolicy(newText)) };
  return diffPolicies(before, after, { now: Date.now(), alone });
}

function publicDiagnostics({ syntax, findings }: Linted<Policy | Boundary>): Diagnostic[] {
  return toDiagnostics(syntax.text, findings).map(({ helpUrl: _, ...diagnostic }) => diagnostic);
}

function requireValid<Syntax extends Policy | Boundary>(name: string, linted: Linted<Syntax>): Syntax {
  if (!hasErrors(linted.findings)) return linted.syntax;
  const errors = publicDiagnostics(linted).filter(({ severity }) => severity === "ERROR");
  throw new PolicyError(name, errors);
}
