/**
 * Proves what a plan leaves in force. Without `prune`, the server ends up with a mix of the workspace and of what it
 * has now, and that mix can grant what neither of them does.
 *
 * For example, a workspace moves a user from the group `old` to the group `new`. The membership in `old` stays. If one
 * group allows a bucket and the other allows its table, the user can suddenly read the bucket.
 *
 * Two questions are asked about each user and each group, as they will be after the plan:
 *
 *   1. Do they have access that neither the pruned server nor the present server gives them? That access is new, and
 *      the plan is refused unless the caller accepts it. A policy also grants the buckets that do not exist yet, so
 *      creating a bucket adds no access, and this question covers those buckets too.
 *   2. Do they have access that the workspace does not give them? The plan then only says so, because a `cannot` test
 *      about them may not hold on the server.
 *
 * The work is limited. A question that cannot be decided is treated as if the answer were yes.
 */

import { PailError, quoted } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { type Binding, buildAccess } from "../../policy/access/bind.js";
import {
  type AccessModel,
  ANY_MEMBER,
  DEFAULT_ENVIRONMENT_ID,
  groupBindings,
} from "../../policy/analysis/access-model.js";
import { anyGroupsAccess } from "../../policy/analysis/any-groups.js";
import { describeRequest } from "../../policy/analysis/describe-request.js";
import type { Side } from "../../policy/analysis/diff/search.js";
import { confirmExcess, type Excess, findExcess } from "../../policy/analysis/excess-access.js";
import { type Budget, OutOfBudget, spend, withinBudget } from "../../policy/analysis/solver/budget.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import { checkPolicySize } from "../iam/policy-texts.js";
import { type AccessState, declaredState, mergeByName, prunedState, toAccessModel, unprunedState } from "./states.js";
import type { DesiredState, PlanStep } from "./step.js";

/** Access that someone has after a plan, or may have, and that the workspace does not give them. */
export interface ExtraAccess {
  /** `sign-on` stands for the users of single sign-on, and `everyone` for all whom the proof could not get to. */
  kind: "user" | "group" | "sign-on" | "everyone";
  /** The name of the user or the group. */
  name: string | null;
  /** True unless it is proved that they have this access on the server already. */
  isNew: boolean;
  /** A request that shows the access, or null if the question could not be decided. */
  example: Excess["request"] | null;
  message: string;
}

export interface PlanToProve {
  present: AccessState;
  desired: DesiredState;
  steps: readonly PlanStep[];
  kept: readonly PlanStep[];
  /** Whether the server accepts single sign-on, whose users can be in any combination of groups. */
  acceptsSignOn: boolean;
}

type Subject = { kind: "user" | "group"; name: string } | { kind: "sign-on"; name: null };
type Outcome = Excess | "none" | "undecided";

/** One subject gets at most this part of the budget, which limits how long the event loop is held. */
const BUDGET_SHARE_PER_SUBJECT = 0.1;
/** What it costs, in the solver's steps, to parse one character of a policy, and to build grants from it. */
const PARSING_STEPS_PER_CHARACTER = 20;
const BINDING_STEPS_PER_CHARACTER = 3;

export async function findExtraAccess(
  plan: PlanToProve,
  limits: Limits,
  takeTurn: () => Promise<void>,
): Promise<ExtraAccess[]> {
  const { present, desired, steps, kept, acceptsSignOn } = plan;
  const declared = declaredState(present, desired);
  const pruned = prunedState(present, declared);
  const prover = new Prover(limits.applyProofSteps, takeTurn);
  // With nothing kept the result is the pruned server, and with no steps it is the present one.
  const mayAddAccess = kept.length > 0 && steps.length > 0;
  let isNew = mayAddAccess;
  const found: ExtraAccess[] = [];
  try {
    for (const { statements } of desired.policies) checkPolicySize(statements, limits);
    for (const { conditions } of desired.boundaries) checkPolicySize(conditions, limits);
    const result = await prover.parse(kept.length > 0 ? unprunedState(present, pruned, kept) : pruned);
    const remaining = new Set<Subject>([
      ...result.users.map(({ name }): Subject => ({ kind: "user", name })),
      ...result.groups.map(({ name }): Subject => ({ kind: "group", name })),
    ]);
    const check = async (subjects: Subject[], baselines: ServerModel[]): Promise<void> => {
      for await (const [subject, outcome] of prover.compare(subjects, {
        result,
        baselines,
        coversFutureBuckets: isNew,
      })) {
        if (outcome === "none") continue;
        found.push(toExtraAccess(subject, outcome, isNew, prover.now));
        remaining.delete(subject);
      }
    };
    if (mayAddAccess) {
      const signOn: Subject[] = acceptsSignOn ? [{ kind: "sign-on", name: null }] : [];
      await check(
        [...remaining, ...signOn],
        [
          await prover.parse(pruned),
          await prover.parse({ ...present, buckets: mergeByName(present.buckets, declared.buckets) }),
        ],
      );
    }
    isNew = false;
    await check([...remaining], [await prover.parse(declared, { addsDefaultAdmin: true })]);
  } catch (error) {
    if (!(error instanceof PailError || error instanceof OutOfBudget)) throw error;
    const reason =
      error instanceof PailError ? error.message : "It needs more work than the limit (applyProofSteps) allows.";
    const message = `The access that everyone will have could not be checked. ${reason}`;
    found.push({ kind: "everyone", name: null, isNew, example: null, message });
  }
  return found;
}

/** An AccessModel with its groups and users indexed by name. It lists every group and user that exists. */
interface ServerModel extends AccessModel {
  bindingsByGroup: ReadonlyMap<string, readonly Binding[]>;
  groupsByUser: ReadonlyMap<string, readonly string[]>;
}

interface Comparison {
  result: ServerModel;
  baselines: readonly ServerModel[];
  coversFutureBuckets: boolean;
}

/** Does all the work of one proof within one budget, and lets other requests run between its parts. */
class Prover {
  readonly now = Date.now();
  private readonly budget: Budget;
  private readonly parsedTexts = new Set<string>();

  constructor(
    private readonly totalSteps: number,
    private readonly takeTurn: () => Promise<void>,
  ) {
    this.budget = { steps: totalSteps };
  }

  /** With `addsDefaultAdmin`, a first user and group that are not listed are those of a new server, as in `pail test`. */
  async parse(state: AccessState, { addsDefaultAdmin = false } = {}): Promise<ServerModel> {
    const model = await toAccessModel(state, async (text) => {
      await this.pause(this.parsedTexts.has(text) ? 0 : text.length * PARSING_STEPS_PER_CHARACTER);
      this.parsedTexts.add(text);
    });
    const bindingsByGroup = new Map(model.groups.map(({ name, bindings }) => [name, bindings]));
    const groupsByUser = new Map(model.users.map(({ name, groups }) => [name, groups]));
    if (addsDefaultAdmin) {
      bindingsByGroup.set(ADMIN_GROUP, groupBindings(model, ADMIN_GROUP));
      if (!groupsByUser.has(ADMIN_USER)) groupsByUser.set(ADMIN_USER, [ADMIN_GROUP]);
    }
    return { ...model, bindingsByGroup, groupsByUser };
  }

  /** Searches for each subject's access in `result` that none of the baselines gives them. Throws OutOfBudget. */
  async *compare(subjects: readonly Subject[], comparison: Comparison): AsyncGenerator<[Subject, Outcome]> {
    const { result, baselines } = comparison;
    const models = [result, ...baselines];
    const usesUserName = [...this.parsedTexts].some((text) => text.includes("userId"));
    // Subjects with the same groups share an outcome, unless a statement may use the user's name.
    const outcomes = new Map<string, Outcome>();
    for (const subject of subjects) {
      const groups = subject.kind === "sign-on" ? null : models.map((model) => groupsOf(model, subject));
      const key = JSON.stringify([usesUserName && userName(subject), groups]);
      let outcome = outcomes.get(key);
      if (!outcome) {
        await this.pause(1);
        const share = Math.min(this.budget.steps, this.totalSteps * BUDGET_SHARE_PER_SUBJECT);
        const budget = { steps: share };
        outcome = withinBudget(() => this.search(subject, comparison, budget)) ?? "undecided";
        this.budget.steps -= share - Math.max(budget.steps, 0);
        outcomes.set(key, outcome);
      }
      yield [subject, outcome];
    }
  }

  private search(subject: Subject, comparison: Comparison, budget: Budget): Outcome {
    const { result, baselines, coversFutureBuckets } = comparison;
    const anyGroups = subject.kind === "sign-on";
    const sideOf = (model: ServerModel): Side => {
      if (!anyGroups) return memberSide(model, userName(subject), groupsOf(model, subject), budget);
      for (const { bindings } of model.groups) for (const binding of bindings) spend(budget, bindingCost(binding));
      return { access: anyGroupsAccess(model), storage: model.storage };
    };
    const sides = { actual: sideOf(result), baselines: baselines.map(sideOf) };
    const excess = findExcess({ ...sides, anyGroups, coversFutureBuckets, now: this.now, budget });
    if (!excess) return "none";
    const sideWithChosenGroups = (model: ServerModel): Side =>
      memberSide(
        model,
        ANY_MEMBER,
        excess.groups.filter((group) => model.bindingsByGroup.has(group)),
        budget,
      );
    const isConfirmed = anyGroups
      ? confirmExcess(excess, sideWithChosenGroups(result), baselines.map(sideWithChosenGroups))
      : confirmExcess(excess, sides.actual, sides.baselines);
    return isConfirmed ? excess : "undecided";
  }

  private async pause(steps: number): Promise<void> {
    spend(this.budget, steps);
    await this.takeTurn();
  }
}

function userName({ kind, name }: Subject): string {
  return kind === "user" ? name : ANY_MEMBER;
}

/** A group stands for a member who is in no other group. */
function groupsOf(model: ServerModel, { kind, name }: Subject): readonly string[] {
  if (kind === "user") return model.groupsByUser.get(name) ?? [];
  return kind === "group" && model.bindingsByGroup.has(name) ? [name] : [];
}

function memberSide(model: ServerModel, name: string, groups: readonly string[], budget: Budget): Side {
  const { storage, bindingsByGroup, environmentId = DEFAULT_ENVIRONMENT_ID } = model;
  const bindings = groups.flatMap((group) => bindingsByGroup.get(group) ?? []);
  spend(budget, 100 * storage.buckets.length);
  for (const binding of bindings) spend(budget, bindingCost(binding));
  return { access: buildAccess({ name, groups, environmentId }, bindings), storage };
}

/** An estimate of the work to build a binding's grants, which grows with its text once parameters are filled in. */
function bindingCost({ policy, boundaries = [], parameters = {} }: Binding): number {
  const parametersLength = JSON.stringify(parameters).length;
  const filledLength = (text: string): number => text.length + (text.split("${").length - 1) * parametersLength;
  const boundariesLength = boundaries.reduce((sum, { syntax }) => sum + filledLength(syntax.text), 0);
  const length = filledLength(policy.syntax.text) * Math.max(boundaries.length, 1) + boundariesLength;
  return length * BINDING_STEPS_PER_CHARACTER;
}

function toExtraAccess(subject: Subject, outcome: Excess | "undecided", isNew: boolean, now: number): ExtraAccess {
  const who = subject.kind === "sign-on" ? "a user of single sign-on" : `the ${subject.kind} ${quoted(subject.name)}`;
  if (outcome === "undecided") {
    const message = `It could not be decided whether ${who} ${isNew ? "gains access" : "has more access"}. The limit on that work is applyProofSteps.`;
    return { ...subject, isNew, example: null, message };
  }
  const { request, permissions, groups } = outcome;
  const inGroups = subject.kind === "sign-on" ? ` in the groups ${groups.map(quoted).join(", ")}` : "";
  const time = Date.parse(request.time) === now ? "" : `, at ${request.time}`;
  const action = describeRequest(request, permissions.join(" or "), (text) => text);
  const message = `For ${who}${inGroups}, the server will allow ${action}${time}.`;
  return { ...subject, isNew, example: request, message };
}
