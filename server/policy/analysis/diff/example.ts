import { describeGrant } from "../../access/describe.js";
import type { Grant, Subject } from "../../access/grant.js";
import { type CitedStatement, citeStatement } from "../citation.js";
import { isGranted, type ConcreteRequest, requestFromModel, withGrants } from "../request.js";
import { isInAnotherTable } from "../possible-buckets.js";
import { ENVIRONMENT_ID, GROUPS } from "../variables.js";
import type { Gain, SubjectAssumptions, Side } from "./search.js";

/** A request that one side grants and the other refuses. */
export interface DiffExample extends ConcreteRequest {
  permission: string;
  /** The ALLOW of the side that grants it, or the DENY of the side that refuses it. */
  statement?: CitedStatement;
  /** In place of a statement: the fieldset that hides `field` on one side only. */
  fieldset?: string;
  /** It shows only for someone who also holds these statements, from another policy. */
  needs?: string[];
  /** What it takes the policy's parameters to be. */
  parameters?: Readonly<Record<string, string>>;
  /** What it takes the user to be, where a statement asks. */
  subject?: Partial<Subject>;
}

const NO_SOURCE = { policy: "", line: 1, span: { start: 0, end: 0 } };

/** Undefined unless the evaluator, which enforces access, confirms the gain. */
export function confirmGain(gain: Gain, from: Side, to: Side, setting: SubjectAssumptions, now: number): DiffExample | undefined {
  const { requestKind: action, model, grant, revealedField: unhidden } = gain;
  const request = { ...requestFromModel(model, action.readsRecord, now), ...(unhidden && { field: unhidden.field }) };
  const groups = [model.get(GROUPS.name) ?? []].flat().map(String);
  const environmentId = model.get(ENVIRONMENT_ID.name);
  const chosen: Partial<Subject> = {
    ...(setting.freeAttributes.includes(GROUPS.name) && { groups }),
    ...(setting.freeAttributes.includes(ENVIRONMENT_ID.name) && { environmentId: String(environmentId ?? "") }),
  };
  const isAllowed = ({ access, storage }: Side, added: readonly Grant[]): boolean => {
    if (isInAnotherTable(storage, request.bucket, request.table)) return false;
    const holder = { ...withGrants(access, added), subject: { ...access.subject, ...chosen } };
    return isGranted(holder, storage, action.permissions, request);
  };
  const shows = (added: readonly Grant[]): boolean => isAllowed(to, added) && !isAllowed(from, added);

  let needs = gain.needs.map(
    ({ permission, checks }): Grant => ({
      effect: "ALLOW",
      permission,
      clauses: checks.map((check) => [check]),
      source: NO_SOURCE,
    }),
  );
  if (!shows(needs)) return undefined;
  for (const need of needs) {
    const fewer = needs.filter((other) => other !== need);
    if (shows(fewer)) needs = fewer;
  }
  const subject = {
    ...(groups.some((group) => !setting.memberOf.includes(group)) && { groups }),
    ...(typeof environmentId === "string" && { environmentId }),
  };
  return {
    permission: grant?.permission ?? action.permissions[0] ?? "",
    ...request,
    ...(grant && { statement: citeStatement(grant) }),
    ...(unhidden && { fieldset: unhidden.fieldset }),
    ...(needs.length > 0 && { needs: needs.map(describeGrant) }),
    ...(Object.keys(subject).length > 0 && { subject }),
  };
}
