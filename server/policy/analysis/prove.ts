/** Proves or refutes an assertion, over the buckets that exist and every record that could lie in them. */

import { quoted } from "../../core/errors.js";
import { type Attributes, decide } from "../access/decide.js";
import { explain } from "../access/explain.js";
import type { Access, Grant } from "../access/grant.js";
import type { Storage } from "../access/scope.js";
import { POLICY_FIELDS } from "../catalog/catalog.js";
import { requireTable } from "../catalog/tables.js";
import { type RequestKind, requestKindsFor, BUCKETS_READ, recordsInTable } from "./actions.js";
import type { Assertion } from "./assertion.js";
import { type CitedStatement, citeStatement } from "./citation.js";
import { ANY_MEMBER } from "./environment.js";
import { encodeAccess } from "./encode.js";
import { requestAttributes, isGranted, type ConcreteRequest, requestFromModel } from "./request.js";
import { DEFAULT_BUDGET, withinBudget } from "./solver/budget.js";
import { literalFor, and, type Formula, not, equalsAny } from "./solver/formula.js";
import { createSolver } from "./solver/solve.js";
import { existingBuckets, withinIncludedDays } from "./possible-buckets.js";
import { variableFor } from "./variables.js";
import { atOrAfter, fieldsetsHiding, recordIsReadable, fieldsetsAreGranted } from "./visibility.js";

export interface ProofOutcome {
  /** `unknown` when it could be neither proved nor refuted, which counts as a failure. */
  result: "passed" | "failed" | "unknown";
  /** The request that is allowed against a `cannot`, or refused against a `can` with `all`. */
  counterExample?: ConcreteRequest;
  /** Why what is asked for is refused. */
  explanation?: string;
  /** Those that decide. */
  statements?: CitedStatement[];
  /** Statements that would grant what is missing. */
  suggestions?: string[];
}

interface ProofCase extends RequestKind {
  granted: Formula;
  /** Whether the field that is asked about is there. */
  fieldVisible: Formula;
}

type Witness = { request: ConcreteRequest; permissions: readonly string[] };

export function prove(access: Access, storage: Storage, assertion: Assertion, now: number): ProofOutcome {
  const { expect, all = false, at } = assertion;
  const solve = createSolver(at ?? now, { steps: DEFAULT_BUDGET });
  const cases = proofCases(access, storage, assertion);

  function find(demand: (one: ProofCase) => Formula): Witness | undefined {
    for (const one of cases) {
      const model = solve(and([one.requests, at !== undefined || atOrAfter(now), demand(one)]));
      if (!model) continue;
      const request = requestFromModel(model, one.readsRecord, at ?? now);
      if ("permission" in assertion) return { request, permissions: one.permissions };
      const record = { ...request.record, ...assertion.record };
      return { request: { ...request, record, field: assertion.field }, permissions: one.permissions };
    }
    return undefined;
  }

  const outcome = withinBudget((): ProofOutcome => {
    const allowed = ({ granted, fieldVisible: shown }: ProofCase): Formula => and([granted, shown]);
    const anyRequest = find(() => true);
    if (!anyRequest) return { result: "failed", explanation: "No request can have these attributes." };
    const found = find((one) => (all ? not(allowed(one)) : allowed(one)));
    if (found && isGranted(access, storage, found.permissions, found.request) === all) return { result: "unknown" };
    if ((expect === "can" && !all) === (found !== undefined)) return { result: "passed" };
    if (found) return { result: "failed", counterExample: found.request, ...explainOutcome(access, storage, found) };
    const hidden = find(({ granted }) => granted);
    return { result: "failed", ...explainOutcome(access, storage, hidden ?? anyRequest, hidden ? undefined : assertion) };
  });
  return outcome ?? { result: "unknown" };
}

function proofCases(access: Access, storage: Storage, assertion: Assertion): ProofCase[] {
  const givens = { at: assertion.at, attributes: recordAttributes(assertion), included: withinIncludedDays(storage.buckets) };
  const meaning = encodeAccess(access, givens);
  if ("permission" in assertion) {
    const given = Object.entries(assertion.attributes).map(([name, value]) => {
      const variable = variableFor(name);
      // Just this value, and no list that holds it.
      return and([equalsAny(variable, [value]), literalFor(variable, { is: "single" })]);
    });
    return requestKindsFor(assertion.permission, existingBuckets(storage.buckets)).map((action) => ({
      ...action,
      requests: and([...given, action.requests]),
      granted: meaning.granted(action.permissions),
      shown: true,
    }));
  }
  const { bucket, field } = assertion;
  const table = requireTable(assertion.table);
  return [
    {
      permissions: [BUCKETS_READ, table.readPermission],
      requests: recordsInTable(table, existingBuckets(storage.buckets.filter(({ name }) => (bucket ?? name) === name))),
      readsRecord: true,
      granted: recordIsReadable(meaning, table),
      fieldVisible: field === undefined || fieldsetsAreGranted(access, givens, fieldsetsHiding(storage.fieldsets, field)),
    },
  ];
}

/** A record has just the fields that it names; but every entity has a type. */
function recordAttributes(assertion: Assertion): Attributes {
  const record = "record" in assertion ? assertion.record : undefined;
  if (!record) return {};
  const fields = [...POLICY_FIELDS].filter((field) => field !== "entity.type" || Object.hasOwn(record, field));
  return Object.fromEntries(fields.map((field) => [`storage:${field}`, record[field]]));
}

/** About the one request or, where `asked` is given, about all that it asks. */
function explainOutcome(access: Access, storage: Storage, found: Witness, asked?: Assertion): Omit<ProofOutcome, "result"> {
  const { request, permissions } = found;
  const now = Date.parse(request.time);
  const cited = (grants: readonly Grant[]): CitedStatement[] => [...new Set(grants)].map(citeStatement);
  if (!request.record) {
    const { allowed, grants } = decide(access, permissions, requestAttributes(request), now);
    const explanation = grants.length > 0 ? "A DENY refuses it." : `No ALLOW of ${permissions.join(" or ")} holds.`;
    return { explanation: allowed ? undefined : explanation, statements: cited(grants) };
  }
  const record = { ...request.record, ...(request.field !== undefined && { [request.field]: null }) };
  const question =
    asked && "table" in asked ? asked : { table: request.table ?? "", bucket: request.bucket ?? undefined, record };
  const { allowed, summary, levels } = explain(access, storage, question, now);
  if (isGranted(access, storage, permissions, request))
    return { statements: cited(levels.flatMap(({ level, grants }) => (level === "TABLE" ? [] : grants))) };
  const refusals = levels.filter(({ verdict }) => verdict !== "ALLOWED");
  const hidden = allowed && refusals.find(({ level }) => level === "FIELD");
  const explanation =
    hidden && request.field !== undefined
      ? `${access.subject.name} cannot read the field ${quoted(request.field)}. ${hidden.reason}`
      : summary;
  return {
    explanation: explanation.replace(ANY_MEMBER, "A member"),
    statements: cited(refusals.flatMap(({ grants }) => grants)),
    suggestions: [...new Set(refusals.flatMap(({ suggestion }) => suggestion ?? []))],
  };
}
