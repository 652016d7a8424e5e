import { createHash } from "node:crypto";
import { badInput, PailError, quoted } from "../../core/errors.js";
import { checkJson } from "../../core/storable.js";
import type { Transaction } from "../../store/postgres/database.js";
import { permitQuery } from "../auth/permit.js";
import { type Change, change } from "../change.js";
import { setEnvironmentId } from "../iam/environment-id.js";
import { conflict } from "../names.js";
import { changerOf, type Session } from "../session.js";
import { planBoundaries, planPolicies } from "./documents.js";
import { keptBindings, planBindings, planGroups, planUsers } from "./identities.js";
import { type Desired, differences, type Step } from "./step.js";
import { planBuckets, planFieldsets, planRoutes } from "./storage.js";

export interface Plan {
  /** In the order in which they run. */
  steps: Step[];
  /** What only `prune` would remove. */
  kept: Step[];
  digest: string;
}

export interface ApplyOptions {
  prune?: boolean | null;
  confirmDataLoss?: boolean | null;
  /** Of the plan that was shown. */
  digest?: string | null;
}

/** A plan tells of all that exists. */
const READS_EVERYTHING = [
  "storage:bucket-definitions:read",
  "storage:fieldset-definitions:read",
  "iam:policies:read",
  "iam:boundaries:read",
  "iam:bindings:read",
  "pail:identities:read",
  "pail:routes:read",
] as const;

export function planWorkspace(session: Session, desired: Desired, prune: boolean): Promise<Plan> {
  for (const permission of READS_EVERYTHING) permitQuery(session, permission, "planWorkspace");
  checkJson(desired, "The workspace");
  return session.db.prisma.$transaction((tx) => makePlan(tx, desired, prune), { isolationLevel: "RepeatableRead" });
}

/** Runs the plan in one transaction. Each step needs the permission of its own mutation. */
export async function applyWorkspace(session: Session, desired: Desired, options: ApplyOptions): Promise<Plan> {
  changerOf(session);
  const prune = options.prune === true;
  const foreseen = await planWorkspace(session, desired, prune);
  if (foreseen.steps.length === 0) return foreseen;
  return change(session, async (it) => {
    const plan = await makePlan(it.tx, desired, prune);
    if ((options.digest ?? plan.digest) !== plan.digest)
      throw conflict("The server has changed since the plan was made. Nothing was applied; plan again.");
    const destructive = plan.steps.filter((step) => step.destroysRecords).map(({ name }) => name);
    if (destructive.length > 0 && !options.confirmDataLoss) {
      throw badInput(
        `This would destroy records in ${destructive.join(", ")}. Nothing was applied; pass confirmDataLoss to go ahead.`,
      );
    }
    for (const step of plan.steps) await run(step, it);
    return plan;
  });
}

async function run(step: Step, it: Change): Promise<void> {
  try {
    await step.run(it);
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    throw new PailError(
      error.code,
      `Cannot ${step.action.toLowerCase()} the ${step.kind} ${quoted(step.name)}, so nothing was applied. ${error.message}`,
      error.details,
    );
  }
}

async function makePlan(tx: Transaction, desired: Desired, prune: boolean): Promise<Plan> {
  // Each kind after those that it refers to; removals go the other way.
  const all = [
    ...(await planEnvironment(tx, desired)),
    ...(await planBuckets(tx, desired)),
    ...(await planFieldsets(tx, desired)),
    ...(await planRoutes(tx, desired)),
    ...(await planPolicies(tx, desired, keptBindings(desired))),
    ...(await planBoundaries(tx, desired, keptBindings(desired))),
    ...(await planGroups(tx, desired)),
    ...(await planUsers(tx, desired)),
    ...(await planBindings(tx, desired)),
  ];
  const removals = all.filter(({ action }) => action === "DELETE").reverse();
  const steps = [...all.filter(({ action }) => action !== "DELETE"), ...(prune ? removals : [])];
  return {
    steps,
    kept: prune ? [] : removals,
    digest: createHash("sha256").update(JSON.stringify(steps)).digest("hex"),
  };
}

async function planEnvironment(tx: Transaction, { environmentId: id }: Desired): Promise<Step[]> {
  const { levelId } = await tx.environment.findFirstOrThrow();
  if (id == null || id === levelId) return [];
  return [
    {
      action: "UPDATE",
      kind: "environment",
      name: id,
      details: differences({ id: levelId }, { id }),
      run: (it) => setEnvironmentId(it, id),
    },
  ];
}
