/**
 * Proves or refutes an assertion of `pail test`, for the buckets that exist and every record that they could contain.
 *
 * For example, take the assertion `cannot: { table: logs }` for a group with this policy:
 *
 *   ALLOW storage:buckets:read;
 *   ALLOW storage:logs:read WHERE storage:host.name = "a";
 *
 * 1. The solver is asked for a witness, which here is a request that the policy allows:
 *    `table = "logs" AND the bucket exists AND the time is now or later AND host.name = "a"`.
 * 2. It finds the record `{ "host.name": "a" }` in `default_logs`, and the evaluator confirms that it is readable.
 * 3. The assertion fails, with that request as its counterexample. Had there been no witness, it would have passed.
 *
 * With `all`, the witness is a request that is refused instead:
 *
 *   assertion       witness sought       passes if
 *   can             an allowed request   there is one
 *   cannot          an allowed request   there is none
 *   can, with all   a refused request    there is none
 */

import { quoted } from "../../core/errors.js";
import { fieldsHide, recordsWithHiddenCopy } from "../access/copies.js";
import { decidePermission, type RequestAttributes } from "../access/decide.js";
import { explain } from "../access/explain.js";
import type { Access, Grant } from "../access/grant.js";
import type { RecordFields } from "../access/predicate.js";
import type { Storage } from "../access/scope.js";
import { testableFields } from "../catalog/catalog.js";
import { withViewAsEntityType } from "../catalog/entity-types.js";
import { BUCKETS_READ, requireTable, tablesOf } from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import { ANY_MEMBER } from "./access-model.js";
import type { Assertion } from "./assertion.js";
import { decisiveAssumptions, type WithAssumptions } from "./assumptions.js";
import { type CitedStatement, citeStatement } from "./citation.js";
import { encodeAccess } from "./encode.js";
import { type AnalyzedAccess, candidateAssumptions, underOtherReading } from "./other-reading.js";
import { existingBuckets, withinIncludedDays } from "./possible-buckets.js";
import { type ConcreteRequest, isGranted, requestAttributes, requestFromModel } from "./request.js";
import { type RequestKind, recordsInTable, requestKindsFor } from "./request-kinds.js";
import { DEFAULT_BUDGET, withinBudget } from "./solver/budget.js";
import { and, equalsAny, type Formula, literalFor, not } from "./solver/formula.js";
import { createSolver } from "./solver/solve.js";
import { variableFor } from "./variables.js";
import { atOrAfter, fieldsetsAreGranted, recordIsReadable } from "./visibility.js";

export interface ProofOutcome extends WithAssumptions {
  /** `unknown` means that the assertion could be neither proved nor refuted, which counts as a failure. */
  result: "passed" | "failed" | "unknown";
  /** A request that is allowed despite a `cannot`, or that is refused despite a `can` with `all`. */
  counterExample?: ConcreteRequest;
  /** Why the request is refused. */
  explanation?: string;
  /** The statements that decide the request. */
  statements?: CitedStatement[];
  /** Statements that would grant what is missing. */
  suggestions?: string[];
}

/** One kind of request that an assertion covers, with the formulas that say when such a request succeeds. */
interface ProofCase extends RequestKind {
  granted: Formula;
  /** True when no fieldset hides the field that the assertion names. It is always true if the assertion names none. */
  fieldVisible: Formula;
  /** The fields that every record of this case has. */
  record?: RecordFields;
}

/** A request that the solver found, and the permissions that decide it. */
type Witness = { request: ConcreteRequest; permissions: readonly string[] };

export function prove(access: AnalyzedAccess, storage: Storage, written: Assertion, now: number): ProofOutcome {
  const assertion =
    "table" in written && written.record ? { ...written, record: withViewAsEntityType(written.record) } : written;
  const outcome = proveUnderOneReading(access, storage, assertion, now);
  const assumptions = decisiveAssumptions(
    candidateAssumptions([access]),
    (reversed) =>
      proveUnderOneReading(underOtherReading(access, storage, reversed), storage, assertion, now).result !==
      outcome.result,
  );
  return { ...outcome, ...assumptions };
}

function proveUnderOneReading(access: Access, storage: Storage, assertion: Assertion, now: number): ProofOutcome {
  const { expect, all = false, at } = assertion;
  const solve = createSolver(at ?? now, { steps: DEFAULT_BUDGET });
  const cases = proofCases(access, storage, assertion);

  function findWitness(goal: (proofCase: ProofCase) => Formula): Witness | undefined {
    for (const proofCase of cases) {
      const model = solve(and([proofCase.requests, at !== undefined || atOrAfter(now), goal(proofCase)]));
      if (!model) continue;
      const request = requestFromModel(model, proofCase.readsRecord, at ?? now);
      if ("permission" in assertion) return { request, permissions: proofCase.permissions };
      const record = { ...request.record, ...proofCase.record };
      return { request: { ...request, record, field: assertion.field }, permissions: proofCase.permissions };
    }
    return undefined;
  }

  const outcome = withinBudget((): ProofOutcome => {
    const allowed = ({ granted, fieldVisible }: ProofCase): Formula => and([granted, fieldVisible]);
    const anyRequest = findWitness(() => true);
    if (!anyRequest)
      return {
        result: "failed",
        explanation:
          "No request can have these attributes. Check that the bucket and the table exist and belong together.",
      };
    const witness = findWitness((proofCase) => (all ? not(allowed(proofCase)) : allowed(proofCase)));
    // A witness counts only if the evaluator that enforces access agrees with the solver about it.
    if (witness && isGranted(access, storage, witness.permissions, witness.request) === all)
      return { result: "unknown" };
    const needsWitness = expect === "can" && !all;
    if (needsWitness === (witness !== undefined)) return { result: "passed" };
    if (witness)
      return { result: "failed", counterExample: witness.request, ...explainOutcome(access, storage, witness) };
    // A `can` has failed. If some record is readable, then the reason is that its field is hidden.
    const readable = findWitness(({ granted }) => granted);
    if (readable) return { result: "failed", ...explainOutcome(access, storage, readable) };
    return { result: "failed", ...explainOutcome(access, storage, anyRequest, assertion) };
  });
  return outcome ?? { result: "unknown" };
}

function proofCases(access: Access, storage: Storage, assertion: Assertion): ProofCase[] {
  const known = {
    at: assertion.at,
    attributes: recordAttributes(assertion, access.target),
    isWithinIncludedDays: withinIncludedDays(storage.buckets),
  };
  const formulas = encodeAccess(access, known);
  if ("permission" in assertion) {
    const givenAttributes = Object.entries(assertion.attributes).map(([name, value]) => {
      const variable = variableFor(name);
      // The attribute must be exactly this value, and not a list that contains it.
      return and([equalsAny(variable, [value]), literalFor(variable, { kind: "single" })]);
    });
    return requestKindsFor(assertion.permission, existingBuckets(storage.buckets)).map((requestKind) => ({
      ...requestKind,
      requests: and([...givenAttributes, requestKind.requests]),
      granted: formulas.granted(requestKind.permissions),
      fieldVisible: true,
    }));
  }
  const { bucket, field } = assertion;
  const table = requireTable(assertion.table, access.target);
  return recordsToTry(access, storage, assertion).map((record) => ({
    record,
    permissions: [BUCKETS_READ, table.readPermission],
    requests: recordsInTable(table, existingBuckets(storage.buckets.filter(({ name }) => (bucket ?? name) === name))),
    readsRecord: true,
    granted: recordIsReadable(formulas, table),
    fieldVisible:
      field === undefined ||
      fieldsetsAreGranted(
        access,
        known,
        storage.fieldsets.filter(({ fields }) => fieldsHide(access, fields, table.name, field, record)),
      ),
  }));
}

/**
 * A field such as `content` is hidden in the records where it repeats a hidden field, and visible in others. So a claim
 * about all records must also hold for those with such a copy, unless the assertion gives the field's value.
 */
function recordsToTry(
  access: Access,
  { fieldsets }: Storage,
  assertion: Extract<Assertion, { table: string }>,
): RecordFields[] {
  const { table, field, all, record = {} } = assertion;
  if (!all || field === undefined || Object.hasOwn(record, field)) return [record];
  const withCopy = recordsWithHiddenCopy(
    access,
    fieldsets.flatMap(({ fields }) => fields),
    table,
    field,
  );
  return [record, ...withCopy.map((example) => ({ ...example, ...record }))];
}

/**
 * The attributes that the assertion's record fixes. A field that the record does not name is absent, except for
 * `entity.type`: every entity has a type, so the solver chooses one.
 */
function recordAttributes(assertion: Assertion, target: Target | undefined): RequestAttributes {
  const record = "record" in assertion ? assertion.record : undefined;
  if (!record) return {};
  const fields = [...testableFields(tablesOf(target))].filter(
    (field) => field !== "entity.type" || Object.hasOwn(record, field),
  );
  return Object.fromEntries(fields.map((field) => [`storage:${field}`, record[field]]));
}

/** Explains the witness's request or, if `assertion` is given, everything that the assertion asks about. */
function explainOutcome(
  access: Access,
  storage: Storage,
  witness: Witness,
  assertion?: Assertion,
): Omit<ProofOutcome, "result"> {
  const { request, permissions } = witness;
  const now = Date.parse(request.time);
  const cite = (grants: readonly Grant[]): CitedStatement[] => [...new Set(grants)].map(citeStatement);
  if (!request.record) {
    const { allowed, grants } = decidePermission(access, permissions, requestAttributes(request), now);
    const explanation =
      grants.length > 0
        ? "A DENY statement refuses the request."
        : `No ALLOW of ${permissions.join(" or ")} matches the request.`;
    return { explanation: allowed ? undefined : explanation, statements: cite(grants) };
  }
  const record = { ...(request.field !== undefined && { [request.field]: null }), ...request.record };
  const question =
    assertion && "table" in assertion
      ? assertion
      : { table: request.table ?? "", bucket: request.bucket ?? undefined, record };
  const { allowed, summary, levels } = explain(access, storage, question, now);
  if (isGranted(access, storage, permissions, request))
    return { statements: cite(levels.flatMap(({ level, grants }) => (level === "TABLE" ? [] : grants))) };
  const refusals = levels.filter(({ verdict }) => verdict !== "ALLOWED");
  const fieldRefusal = allowed && refusals.find(({ level }) => level === "FIELD");
  const explanation =
    fieldRefusal && request.field !== undefined
      ? `${access.subject.name} cannot read the field ${quoted(request.field)}. ${fieldRefusal.reason}`
      : summary;
  return {
    explanation: explanation.replace(ANY_MEMBER, "A member"),
    statements: cite(refusals.flatMap(({ grants }) => grants)),
    suggestions: [...new Set(refusals.flatMap(({ suggestion }) => suggestion ?? []))],
  };
}
