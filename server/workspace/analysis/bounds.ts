/**
 * Replaces the unknown parts of bindings with bounds, so that the prover can work on them.
 *
 * Whatever the unknown parts are, the real access includes the `lower` bound and is included in the `upper` one. A
 * verdict that is the same for both therefore holds. For example, with an unknown value `?`:
 *
 *   written   ALLOW storage:logs:read WHERE storage:host.name = "?";   DENY a:b:c WHERE a:d = "?";
 *   lower     (nothing)                                                DENY a:b:c;
 *   upper     ALLOW storage:logs:read;                                 (nothing)
 *   sample    ALLOW storage:logs:read WHERE storage:host.name = "<unknown>";   and so on
 *
 * A policy whose text is unknown may deny everything or allow everything. The `sample` proves nothing. It is shown to
 * the reader beside an `unknown` verdict, as what the examined parts say.
 */
import { type Binding, unrestrictedPermissions } from "../../policy/access/bind.js";
import type { Catalog } from "../../policy/catalog/catalog.js";
import { VALUE_FORMATS } from "../../policy/catalog/values.js";
import type { Condition, Effect, PolicyStatement, ValuePart } from "../../policy/syntax/ast.js";
import type { AccountBinding } from "../account/account.js";

export type Bound = "lower" | "upper" | "sample";

type Boundary = AccountBinding["boundaries"][number];

export const UNKNOWN_SAMPLE = "<unknown>";

const NO_SPAN = { start: 0, end: 0 };

export function applyBound(binding: AccountBinding, bound: Bound, catalog: Catalog): Binding[] {
  if (binding.dependsOn.length === 0) return [binding];
  if (bound === "sample") return [sampleOf(binding)];
  return bound === "upper" ? [upperBound(binding, catalog)] : lowerBound(binding, catalog);
}

function upperBound(binding: AccountBinding, catalog: Catalog): Binding {
  const { policy, boundaries, mayNotApply } = binding;
  const statements = policy.isOpaque
    ? [statementOnEverything("ALLOW", catalog, policy.scope)]
    : policy.syntax.statements.flatMap((statement) => {
        const known = withKnownConditions(statement, binding);
        const isCertain = !mayNotApply && known.conditions.length === statement.conditions.length;
        return statement.effect === "ALLOW" || isCertain ? [known] : [];
      });
  // Conditions on one attribute are alternatives, so one that is unknown may cancel them all.
  const widened = boundaries.map((boundary) => {
    const conditions = boundary.isOpaque ? [] : boundary.syntax.conditions;
    const unknown = new Set(conditions.filter((item) => isUnknown(item, binding)).map(attributeOf));
    return withConditions(
      boundary,
      conditions.filter((condition) => !unknown.has(attributeOf(condition))),
    );
  });
  return withStatements(binding, statements, widened);
}

function lowerBound(binding: AccountBinding, catalog: Catalog): Binding[] {
  const { policy, boundaries, mayNotApply } = binding;
  if (policy.onlyAllows) return [];
  if (policy.isOpaque) return [withStatements(binding, [statementOnEverything("DENY", catalog)], [])];
  const { statements } = policy.syntax;
  const denies = statements.filter(({ effect }) => effect === "DENY").map((item) => withKnownConditions(item, binding));
  const allows = statements.filter(
    ({ effect, conditions }) => effect === "ALLOW" && !mayNotApply && !conditions.some((c) => isUnknown(c, binding)),
  );
  if (boundaries.length === 0) return [withStatements(binding, [...allows, ...denies].sort(bySourceOrder), [])];
  const withinBoundaries = boundaries.flatMap((boundary) => {
    if (boundary.isOpaque) return [];
    // If every condition on an attribute is unknown, nothing is certain for the permissions that take the attribute.
    const known = boundary.syntax.conditions.filter((condition) => !isUnknown(condition, binding));
    const lost = boundary.syntax.conditions.filter(
      (condition) => !known.map(attributeOf).includes(attributeOf(condition)),
    );
    const unaffected = unrestrictedPermissions({ policy, boundaries: [withConditions(boundary, lost)] }, catalog);
    const kept = allows.map((statement) => ({
      ...statement,
      permissions: statement.permissions.filter(({ text }) => unaffected.includes(text)),
    }));
    return [withStatements(binding, kept, [withConditions(boundary, known)])];
  });
  return [...withinBoundaries, withStatements(binding, denies, [])];
}

function sampleOf(binding: AccountBinding): Binding {
  const fill = (conditions: readonly Condition[]): Condition[] =>
    conditions
      .filter((condition) => !(isUnknown(condition, binding) && VALUE_FORMATS.has(attributeOf(condition))))
      .map((condition) => ({
        ...condition,
        values: condition.values.map((value) => ({
          ...value,
          parts: value.parts.map((part) =>
            isUnknownPart(part, binding) ? { kind: "text", text: UNKNOWN_SAMPLE } : part,
          ),
        })),
      }));
  // A text with an error has nothing that can be evaluated safely.
  const statements =
    binding.policy.isOpaque && binding.policy.unknown?.isReported ? [] : binding.policy.syntax.statements;
  return withStatements(
    binding,
    statements.filter(isEvaluable).map((statement) => ({ ...statement, conditions: fill(statement.conditions) })),
    binding.boundaries.map((boundary) =>
      withConditions(boundary, boundary.isOpaque ? [] : fill(boundary.syntax.conditions)),
    ),
  );
}

function isEvaluable({ partial, conditions }: PolicyStatement): boolean {
  const isMalformed = (condition: Condition): boolean =>
    condition.values.some(
      ({ text, parts }) =>
        parts.every(({ kind }) => kind === "text") &&
        VALUE_FORMATS.get(attributeOf(condition))?.accepts(text) === false,
    );
  return !partial && !conditions.some(isMalformed);
}

function isUnknown({ values }: Condition, binding: AccountBinding): boolean {
  return values.some(({ parts }) => parts.some((part) => isUnknownPart(part, binding)));
}

function isUnknownPart(part: ValuePart, { parameters }: AccountBinding): boolean {
  return part.kind === "unknown" || (part.kind === "parameter" && !Object.hasOwn(parameters, part.name));
}

function withKnownConditions(statement: PolicyStatement, binding: AccountBinding): PolicyStatement {
  return { ...statement, conditions: statement.conditions.filter((condition) => !isUnknown(condition, binding)) };
}

function statementOnEverything(effect: Effect, catalog: Catalog, scope?: readonly string[]): PolicyStatement {
  const isInScope = (permission: string): boolean => scope?.some((prefix) => permission.startsWith(prefix)) ?? true;
  const permissions = [...catalog.keys()].filter(isInScope).map((text) => ({ text, span: NO_SPAN }));
  return { effect, permissions, conditions: [], span: NO_SPAN };
}

function withStatements(binding: AccountBinding, statements: PolicyStatement[], boundaries: Boundary[]): Binding {
  const { name, syntax } = binding.policy;
  return { policy: { name, syntax: { ...syntax, statements } }, boundaries, parameters: binding.parameters };
}

function withConditions(boundary: Boundary, conditions: Condition[]): Boundary {
  return { ...boundary, syntax: { ...boundary.syntax, conditions } };
}

function attributeOf({ attribute }: Condition): string {
  return attribute.text;
}

function bySourceOrder(a: PolicyStatement, b: PolicyStatement): number {
  return a.span.start - b.span.start;
}
