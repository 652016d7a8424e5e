import { describeGrant } from "../../access/describe.js";
import type { Grant, Subject } from "../../access/grant.js";
import { type CitedStatement, statementOf } from "../citation.js";
import { isGranted, type Request, requestOf, withGrants } from "../request.js";
import { isInAnotherTable } from "../universe.js";
import { ENVIRONMENT, GROUPS } from "../variables.js";
import type { Gain, Setting, Side } from "./search.js";

/** A request that one side grants and the other refuses. */
export interface Example extends Request {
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

const NOWHERE = { policy: "", line: 1, span: { start: 0, end: 0 } };

/** Undefined unless the evaluator, which enforces access, confirms the gain. */
export function confirmed(gain: Gain, from: Side, to: Side, setting: Setting, now: number): Example | undefined {
  const { action, model, grant, unhidden } = gain;
  const request = { ...requestOf(model, action.readsRecord, now), ...(unhidden && { field: unhidden.field }) };
  const groups = [model.get(GROUPS.name) ?? []].flat().map(String);
  const environmentId = model.get(ENVIRONMENT.name);
  const chosen: Partial<Subject> = {
    ...(setting.unsettled.includes(GROUPS.name) && { groups }),
    ...(setting.unsettled.includes(ENVIRONMENT.name) && { environmentId: String(environmentId ?? "") }),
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
      source: NOWHERE,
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
    ...(grant && { statement: statementOf(grant) }),
    ...(unhidden && { fieldset: unhidden.fieldset }),
    ...(needs.length > 0 && { needs: needs.map(describeGrant) }),
    ...(Object.keys(subject).length > 0 && { subject }),
  };
}
