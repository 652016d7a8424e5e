/**
 * The server's side of `pail apply`: it compares a workspace with the environment, plans the steps that make them
 * equal, and runs those steps in one transaction.
 */

import { createHash } from "node:crypto";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { checkJson } from "../../core/storable.js";
import type { Transaction } from "../../store/postgres/database.js";
import { authorizeQuery } from "../auth/permissions.js";
import { type Change, runChange } from "../change.js";
import { setEnvironmentId } from "../iam/environment-id.js";
import { conflict } from "../named-objects.js";
import { requireCallerForChange, type Session } from "../session.js";
import { planBindings, planGroups, planUsers, protectedBindingsFilter } from "./identities.js";
import { planBoundaries, planPolicies } from "./policies.js";
import { type DesiredState, describeDifferences, type PlanStep } from "./step.js";
import { planBuckets, planFieldsets, planRoutes } from "./storage.js";

export interface ApplyPlan {
  /** The steps, in the order in which they run. */
  steps: PlanStep[];
  /** The removals that were left out, because `prune` was not set. */
  kept: PlanStep[];
  /** A hash of the steps. A client sends it back, to make sure that the plan it showed is the one that runs. */
  digest: string;
}

export interface ApplyOptions {
  prune?: boolean | null;
  confirmDataLoss?: boolean | null;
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

export function planWorkspace(session: Session, desired: DesiredState, prune: boolean): Promise<ApplyPlan> {
  for (const permission of PLANNING_PERMISSIONS) authorizeQuery(session, permission, "planWorkspace");
  checkJson(desired, "The workspace");
  return session.db.prisma.$transaction((tx) => makePlan(tx, desired, prune), { isolationLevel: "RepeatableRead" });
}

/** Runs the plan in one transaction. Each step needs the permission of its own mutation. */
export async function applyWorkspace(
  session: Session,
  desired: DesiredState,
  options: ApplyOptions,
): Promise<ApplyPlan> {
  requireCallerForChange(session);
  const prune = options.prune === true;
  const preview = await session.db.queueManagementRead(() => planWorkspace(session, desired, prune), session.signal);
  if (preview.steps.length === 0) return preview;
  return runChange(session, async (currentChange) => {
    // Plan again, because the environment may have changed before it was locked.
    const plan = await makePlan(currentChange.tx, desired, prune);
    if ((options.digest ?? plan.digest) !== plan.digest)
      throw conflict("The server has changed since the plan was made. Nothing was applied; plan again.");
    const bucketsLosingRecords = plan.steps.filter((step) => step.destroysRecords).map(({ name }) => name);
    if (bucketsLosingRecords.length > 0 && !options.confirmDataLoss) {
      throw badInput(
        `This would destroy records in ${bucketsLosingRecords.join(", ")}. Nothing was applied; pass confirmDataLoss to go ahead.`,
      );
    }
    for (const step of plan.steps) await runStep(step, currentChange);
    return plan;
  });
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

async function makePlan(tx: Transaction, desired: DesiredState, prune: boolean): Promise<ApplyPlan> {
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
  return {
    steps,
    kept: prune ? [] : removals,
    digest: createHash("sha256").update(JSON.stringify(steps)).digest("hex"),
  };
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
