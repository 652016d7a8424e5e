/**
 * One group or one user of an account, in one environment. Every analysis works subject by subject, on a model that
 * holds just that subject's bindings, so its cost grows in line with the number of groups.
 */
import { type AccessModel, hasBuiltInAdmin } from "../../policy/analysis/access-model.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import type { Account, AccountBinding, AccountGroup, AccountUser, UnknownPart } from "../account/account.js";
import { bindingsIn, type Environment } from "../account/environments.js";
import { anyBinding } from "../account/resolve-groups.js";
import { applyBound, type Bound } from "./bounds.js";

export type SubjectKind = "group" | "user";

/** The name under which a user gets the bindings that belong to none of their known groups. */
const UNKNOWN_GROUP = "(unknown group)";

/** Finds the subjects of an account by name. */
export class AccountSubjects {
  readonly account: Account;
  readonly #groups: ReadonlyMap<string, AccountGroup>;
  readonly #users: ReadonlyMap<string, AccountUser>;

  constructor(account: Account) {
    this.account = account;
    this.#groups = new Map(account.groups.map((group) => [group.name, group]));
    this.#users = new Map(account.users.map((user) => [user.name, user]));
  }

  has(kind: SubjectKind, name: string): boolean {
    return (kind === "group" ? this.#groups : this.#users).has(name);
  }

  /** A subject that the account does not list has no bindings, except for the administrators of a Pail server. */
  get(kind: SubjectKind, name: string, environment: Environment): AnalysisSubject {
    const { account } = this;
    const user = kind === "user" ? this.#users.get(name) : undefined;
    const isDefaultAdmin = name === ADMIN_USER && hasBuiltInAdmin(account);
    const memberOf = kind === "group" ? [name] : (user?.groups ?? (isDefaultAdmin ? [ADMIN_GROUP] : []));
    const groups = memberOf.flatMap((group): AccountGroup[] => {
      const listed = this.#groups.get(group);
      const bindings = [...(listed?.bindings ?? []), ...account.bindingsOfUnknownGroups];
      return listed || bindings.length > 0 ? [{ name: group, bindings: bindingsIn(bindings, environment) }] : [];
    });
    if (user?.unknown) groups.push({ name: UNKNOWN_GROUP, bindings: [anyBinding(user.unknown)] });
    const environmentId = environment.kind === "environment" ? environment.id : account.environmentId;
    const allGroups = user?.unknown ? [...memberOf, UNKNOWN_GROUP] : memberOf;
    return { kind, name, account, environmentId, memberOf: allGroups, groups };
  }
}

export interface AnalysisSubject {
  kind: SubjectKind;
  name: string;
  account: Account;
  environmentId?: string;
  memberOf: readonly string[];
  /** Those of `memberOf` that the account lists, each with its bindings in this environment. */
  groups: readonly AccountGroup[];
}

export function bindingsOf({ groups }: AnalysisSubject): AccountBinding[] {
  return groups.flatMap(({ bindings }) => bindings);
}

export function unknownPartsOf(...subjects: AnalysisSubject[]): UnknownPart[] {
  return subjects.flatMap(bindingsOf).flatMap(({ dependsOn }) => dependsOn);
}

/** Builds the model of just this subject. The bound makes no difference if nothing about the subject is unknown. */
export function subjectModel(subject: AnalysisSubject, bound: Bound): AccessModel {
  const { kind, name, account, environmentId, memberOf } = subject;
  const groups = subject.groups.map((group) => ({
    name: group.name,
    bindings: group.bindings
      .flatMap((binding) => applyBound(binding, bound, account.catalog))
      .map((binding) => ({ ...binding, group: group.name })),
  }));
  const users = kind === "user" ? [{ name, groups: memberOf }] : [];
  const { target, storage, catalog } = account;
  return { target, storage, catalog, environmentId, groups, users };
}

/** Two bindings with the same fingerprint have the same effect, even if parts of them are unknown. */
export function bindingFingerprint({ policy, boundaries, parameters, mayNotApply, dependsOn }: AccountBinding): string {
  const texts = [policy, ...boundaries].map(({ syntax }) => syntax.text);
  return JSON.stringify([texts, parameters, mayNotApply, dependsOn.map(({ identity }) => identity)]);
}

/**
 * Two subjects with the same fingerprint have the same access, given the same buckets. Names and the environment count
 * only if a statement can depend on them.
 */
export function subjectFingerprint(subject: AnalysisSubject): string {
  const bindings = bindingsOf(subject);
  const texts = bindings.map(bindingFingerprint).sort().join();
  const dependsOn = (pattern: RegExp): boolean => pattern.test(texts) || bindings.some(({ policy }) => policy.isOpaque);
  const usesDefaultAdmin = subject.memberOf.includes(ADMIN_GROUP) && !subject.groups.some(isAdminGroup);
  return JSON.stringify([
    usesDefaultAdmin,
    dependsOn(/global\s*:\s*user/i) && [subject.name, subject.memberOf.toSorted()],
    dependsOn(/levelId|environmentId/i) && subject.environmentId,
  ]).concat(texts);
}

/** Subjects with the same key can share a result, once the group that its statements cite has been renamed. */
export function sharingKey(subject: AnalysisSubject): string {
  const names = subject.groups.map(({ name, bindings }) => [
    subject.kind === "user" && name,
    bindings.map((binding) => [
      [binding.policy, ...binding.boundaries].map((text) => text.name),
      binding.dependsOn.map((part) => part.name),
    ]),
  ]);
  return JSON.stringify([subject.kind, names]) + subjectFingerprint(subject);
}

function isAdminGroup({ name }: AccountGroup): boolean {
  return name === ADMIN_GROUP;
}
