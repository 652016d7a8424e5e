import { describeGrant } from "../../access/describe.js";
import type { Grant, Subject } from "../../access/grant.js";
import { type CitedStatement, citeStatement } from "../citation.js";
import { isInAnotherTable } from "../possible-buckets.js";
import { type ConcreteRequest, isGranted, requestFromModel, withGrants } from "../request.js";
import { ENVIRONMENT_ID, GROUPS } from "../variables.js";
import type { Gain, Side, SubjectAssumptions } from "./search.js";

/** A request that one side grants and the other refuses. */
export interface DiffExample extends ConcreteRequest {
  permission: string;
  /** The ALLOW of the side that grants it, or the DENY of the side that refuses it. */
  statement?: CitedStatement;
  /** Given instead of `statement` when the cause is a fieldset that hides `field` on only one side. */
  fieldset?: string;
  /** Statements that the user must also hold, from another policy, for the two sides to differ. */
  needs?: string[];
  /** The values that the example assumes for the policy's parameters. */
  parameters?: Readonly<Record<string, string>>;
  /** What the example assumes about the user, where a statement depends on it. */
  subject?: Partial<Subject>;
}

const NO_SOURCE = { policy: "", line: 1, span: { start: 0, end: 0 } };

/**
 * Turns a gain that the solver found into an example, after checking it with the evaluator that enforces access.
 * Returns undefined if the evaluator does not agree that `from` refuses the request and `to` grants it.
 */
export function confirmGain(
  gain: Gain,
  from: Side,
  to: Side,
  assumptions: SubjectAssumptions,
  now: number,
): DiffExample | undefined {
  const { requestKind, model, grant, revealedField } = gain;
  const request = {
    ...requestFromModel(model, requestKind.readsRecord, now),
    ...(revealedField && { field: revealedField.field }),
  };
  const groups = [model.get(GROUPS.name) ?? []].flat().map(String);
  const environmentId = model.get(ENVIRONMENT_ID.name);
  const chosenSubject: Partial<Subject> = {
    ...(assumptions.freeAttributes.includes(GROUPS.name) && { groups }),
    ...(assumptions.freeAttributes.includes(ENVIRONMENT_ID.name) && { environmentId: String(environmentId ?? "") }),
  };
  const isAllowed = ({ access, storage }: Side, added: readonly Grant[]): boolean => {
    if (isInAnotherTable(storage, request.bucket, request.table)) return false;
    const combinedAccess = { ...withGrants(access, added), subject: { ...access.subject, ...chosenSubject } };
    return isGranted(combinedAccess, storage, requestKind.permissions, request);
  };
  const isGainedWith = (added: readonly Grant[]): boolean => isAllowed(to, added) && !isAllowed(from, added);

  let needs = gain.needs.map(
    ({ permission, checks }): Grant => ({
      effect: "ALLOW",
      permission,
      clauses: checks.map((check) => [check]),
      source: NO_SOURCE,
    }),
  );
  if (!isGainedWith(needs)) return undefined;
  // Drop each extra statement that the gain turns out not to need.
  for (const need of needs) {
    const withoutNeed = needs.filter((other) => other !== need);
    if (isGainedWith(withoutNeed)) needs = withoutNeed;
  }
  const subject = {
    ...(groups.some((group) => !assumptions.memberOf.includes(group)) && { groups }),
    ...(typeof environmentId === "string" && { environmentId }),
  };
  return {
    permission: grant?.permission ?? requestKind.permissions[0] ?? "",
    ...request,
    ...(grant && { statement: citeStatement(grant) }),
    ...(revealedField && { fieldset: revealedField.fieldset }),
    ...(needs.length > 0 && { needs: needs.map(describeGrant) }),
    ...(Object.keys(subject).length > 0 && { subject }),
  };
}
