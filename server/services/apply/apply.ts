/**
 * The server's side of `pail apply`: it compares a workspace with the environment, plans the steps that make them
 * equal, proves what they leave in force, and runs those steps in one transaction.
 */

import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { checkJson } from "../../core/storable.js";
import type { Transaction } from "../../store/postgres/database.js";
import { authorizeQuery } from "../auth/permissions.js";
import { type Change, runChange } from "../change.js";
import { setEnvironmentId } from "../iam/environment-id.js";
import { conflict } from "../named-objects.js";
import { requireCaller, requireCallerForChange, type Session } from "../session.js";
import { type ExtraAccess, findExtraAccess } from "./extra-access.js";
import { planBindings, planGroups, planUsers, protectedBindingsFilter } from "./identities.js";
import { planBoundaries, planPolicies } from "./policies.js";
import { type AccessState, loadAccessState } from "./states.js";
import { type DesiredState, describeDifferences, type PlanStep } from "./step.js";
import { planBuckets, planFieldsets, planRoutes } from "./storage.js";

export interface ApplyPlan {
  /** The steps, in the order in which they run. */
  steps: PlanStep[];
  /** The removals that were left out, because `prune` was not set. */
  kept: PlanStep[];
  extraAccess: ExtraAccess[];
  /** A hash of the plan. A client sends it back, to make sure that the plan it showed is the one that runs. */
  digest: string;
}

/** A plan's steps before the proof, with the state of the server that they were made for. */
interface Draft extends Pick<ApplyPlan, "steps" | "kept"> {
  present: AccessState;
}

export interface ApplyOptions {
  prune?: boolean | null;
  confirmDataLoss?: boolean | null;
  acceptExtraAccess?: boolean | null;
  /** The digest of the plan that the user approved. If the plan is now different, nothing is applied. */
  digest?: string | null;
}

/** A plan reveals every object that exists, so making one requires permission to read each kind. */
const PLANNING_PERMISSIONS = [
  "storage:bucket-definitions:read",
  "storage:fieldset-definitions:read",
  "iam:policies:read",
  "iam:boundaries:read",
  "iam:bindings:read",
  "pail:identities:read",
  "pail:routes:read",
] as const;

/** How often a plan is made and proved before Pail gives up because the server keeps changing. */
const MAX_ATTEMPTS = 3;

export async function planWorkspace(session: Session, desired: DesiredState, prune: boolean): Promise<ApplyPlan> {
  return provePlan(session, desired, await readDraft(session, desired, prune));
}

/**
 * Runs the plan in one transaction. Each step needs the permission of its own mutation.
 *
 * The proof can take seconds, so it is made before the environment is locked, where it delays no other change. The
 * steps run only if the state and the steps are still those that were proved.
 */
export async function applyWorkspace(
  session: Session,
  desired: DesiredState,
  options: ApplyOptions,
): Promise<ApplyPlan> {
  requireCallerForChange(session);
  const prune = options.prune === true;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const draft = await session.db.queueManagementRead(() => readDraft(session, desired, prune), session.signal);
    const plan = await provePlan(session, desired, draft);
    if (plan.steps.length === 0) return plan;
    if ((options.digest ?? plan.digest) !== plan.digest) break;
    const isApplied = await runChange(session, async (currentChange) => {
      const current = await makeDraft(currentChange.tx, desired, prune);
      const isUnchanged =
        isDeepStrictEqual(current.present, draft.present) &&
        JSON.stringify(current.steps) === JSON.stringify(draft.steps);
      if (!isUnchanged) return false;
      checkDataLoss(plan, options);
      for (const step of current.steps) await runStep(step, currentChange);
      // This comes after the steps, and undoes them, because the error of a step that is not valid says more.
      checkExtraAccess(plan, options);
      return true;
    });
    if (isApplied) return plan;
  }
  throw conflict("The server has changed since the plan was made. Nothing was applied; plan again.");
}

function readDraft(session: Session, desired: DesiredState, prune: boolean): Promise<Draft> {
  for (const permission of PLANNING_PERMISSIONS) authorizeQuery(session, permission, "planWorkspace");
  checkJson(desired, "The workspace");
  return session.db.prisma.$transaction((tx) => makeDraft(tx, desired, prune), { isolationLevel: "RepeatableRead" });
}

async function provePlan(session: Session, desired: DesiredState, draft: Draft): Promise<ApplyPlan> {
  const { steps, kept } = draft;
  const acceptsSignOn = requireCaller(session).serverAcceptsSignOn;
  const extraAccess = await findExtraAccess({ ...draft, desired, acceptsSignOn }, session.db.limits, () =>
    session.takeTurn(),
  );
  // An example contains the current time, so it is not part of the digest.
  const findings = extraAccess.map(({ kind, name, isNew }) => [kind, name, isNew]);
  const digest = createHash("sha256")
    .update(JSON.stringify([steps, findings]))
    .digest("hex");
  return { steps, kept, extraAccess, digest };
}

function checkDataLoss({ steps }: ApplyPlan, { confirmDataLoss }: ApplyOptions): void {
  const bucketsLosingRecords = steps.filter((step) => step.destroysRecords).map(({ name }) => name);
  if (bucketsLosingRecords.length === 0 || confirmDataLoss) return;
  throw badInput(
    `This would destroy records in ${bucketsLosingRecords.join(", ")}. Nothing was applied; pass confirmDataLoss to go ahead.`,
  );
}

function checkExtraAccess({ extraAccess }: ApplyPlan, { acceptExtraAccess }: ApplyOptions): void {
  const first = extraAccess.find(({ isNew }) => isNew);
  if (!first || acceptExtraAccess) return;
  throw badInput(
    `What stays on the server could grant access that neither the server nor the workspace grants. ${first.message} Nothing was applied; pass prune to remove what stays, or acceptExtraAccess to go ahead.`,
    { extraAccess: first },
  );
}

async function runStep(step: PlanStep, currentChange: Change): Promise<void> {
  try {
    await step.run(currentChange);
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    throw new PailError(
      error.code,
      `Cannot ${step.action.toLowerCase()} the ${step.kind} ${quoted(step.name)}, so nothing was applied. ${error.message}`,
      error.details,
    );
  }
}

async function makeDraft(tx: Transaction, desired: DesiredState, prune: boolean): Promise<Draft> {
  // Each kind of object comes after the kinds that it refers to. Removals run last, in the reverse order.
  const allSteps = [
    ...(await planEnvironment(tx, desired)),
    ...(await planBuckets(tx, desired)),
    ...(await planFieldsets(tx, desired)),
    ...(await planRoutes(tx, desired)),
    ...(await planPolicies(tx, desired, protectedBindingsFilter(desired))),
    ...(await planBoundaries(tx, desired, protectedBindingsFilter(desired))),
    ...(await planGroups(tx, desired)),
    ...(await planUsers(tx, desired)),
    ...(await planBindings(tx, desired)),
  ];
  const removals = allSteps.filter(({ action }) => action === "DELETE").reverse();
  const steps = [...allSteps.filter(({ action }) => action !== "DELETE"), ...(prune ? removals : [])];
  return { steps, kept: prune ? [] : removals, present: await loadAccessState(tx) };
}

async function planEnvironment(tx: Transaction, { environmentId: id }: DesiredState): Promise<PlanStep[]> {
  const { levelId } = await tx.environment.findFirstOrThrow();
  if (id == null || id === levelId) return [];
  return [
    {
      action: "UPDATE",
      kind: "environment",
      name: id,
      details: describeDifferences({ id: levelId }, { id }),
      run: (currentChange) => setEnvironmentId(currentChange, id),
    },
  ];
}
