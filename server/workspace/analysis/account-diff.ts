/**
 * Works out what a change does to each group and user of an account, in each environment. A subject whose bindings did
 * not change is skipped, and subjects with the same bindings share one result.
 */
import { isDeepStrictEqual } from "node:util";
import type { Storage } from "../../policy/access/scope.js";
import { hasBuiltInAdmin } from "../../policy/analysis/access-model.js";
import { ComparedStorage } from "../../policy/analysis/diff/compared-storage.js";
import { type DiffOptions, diffPolicies } from "../../policy/analysis/diff/diff.js";
import type { DiffExample } from "../../policy/analysis/diff/example.js";
import { ADMIN_GROUP, ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import { parsePolicy } from "../../policy/syntax/parser.js";
import { type Account, type AccountText, allBindings, type UnknownPart } from "../account/account.js";
import { type Environment, environmentLabel, listEnvironments } from "../account/environments.js";
import { compareSubject, type PartialComparison, UNCHANGED } from "./compare-subject.js";
import { describeUnknownParts } from "./coverage.js";
import {
  AccountSubjects,
  bindingFingerprint,
  bindingsOf,
  type SubjectKind,
  sharingKey,
  subjectFingerprint,
} from "./subject.js";

export interface AccountChange extends PartialComparison {
  /**
   * A policy or a boundary is compared on its own if the files bind it to no group. The kind `part` is for something
   * that was not examined and that may have changed.
   */
  kind: SubjectKind | "policy" | "boundary" | "part";
  name: string;
  environment?: string;
  /** Present when the subject exists on only one side. */
  change?: "added" | "removed";
}

export interface AccountDiffOptions extends DiffOptions {
  /** Limits the comparison to one environment. */
  environment?: string;
}

export function diffAccounts(before: Account, after: Account, options: AccountDiffOptions): AccountChange[] {
  const [old, next] = [new AccountSubjects(before), new AccountSubjects(after)];
  const environments = listEnvironments([before, after], options.environment);
  const storage = new ComparedStorage(before.storage, after.storage);
  const hasSameSurroundings = isDeepStrictEqual(
    surroundings(before, storage.before),
    surroundings(after, storage.after),
  );
  const comparisons = new Map<string, PartialComparison>();

  function compareIn(environment: Environment, kind: SubjectKind, name: string): AccountChange[] {
    const [oldSubject, newSubject] = [old.get(kind, name, environment), next.get(kind, name, environment)];
    let comparison: PartialComparison = UNCHANGED;
    const hasBindings = bindingsOf(oldSubject).length + bindingsOf(newSubject).length > 0;
    if (!hasSameSurroundings || subjectFingerprint(oldSubject) !== subjectFingerprint(newSubject)) {
      const key = `${sharingKey(oldSubject)}\n${sharingKey(newSubject)}`;
      comparison = comparisons.get(key) ?? compareSubject(oldSubject, newSubject, { ...options, storage });
      comparisons.set(key, comparison);
    }
    const [wasListed, isListed] = [old.has(kind, name), next.has(kind, name)];
    const isAbsent = (!wasListed && !isListed) || (environments.length > 1 && !hasBindings);
    if (isAbsent && comparison.verdict === "equal") return [];
    // A Pail server has the admin group and the admin user even if they are not listed.
    const isBuiltIn = name === adminName(kind) && hasBuiltInAdmin(after);
    const label = environmentLabel(environment, environments);
    return [
      {
        kind,
        name,
        ...(label !== undefined && { environment: label }),
        ...(!isBuiltIn && wasListed !== isListed && { change: isListed ? "added" : "removed" }),
        ...(kind === "group" ? citingGroup(comparison, name) : comparison),
      },
    ];
  }

  const subjects = (["group", "user"] as const).flatMap((kind) => {
    const listed = [after, before].flatMap((account) =>
      (kind === "group" ? account.groups : account.users).map(({ name }) => name),
    );
    const builtIn = hasBuiltInAdmin(before) || hasBuiltInAdmin(after) ? [adminName(kind)] : [];
    return [...new Set([...listed, ...builtIn])].flatMap((name) =>
      environments.flatMap((environment) => compareIn(environment, kind, name)),
    );
  });
  return [...subjects, ...compareUnboundTexts(before, after, options), ...changedUnknownParts(before, after)];
}

/** What decides access besides the bindings. A bucket that only one side has changes nobody's policies. */
function surroundings(own: Account, { buckets, fieldsets }: Storage): unknown {
  return {
    isGrail: own.target === "grail",
    catalog: own.catalog,
    buckets: new Map(buckets.map(({ name, table, includedQueryDays }) => [name, [table, includedQueryDays ?? null]])),
    fieldsets: fieldsets.map((fieldset) => ({ ...fieldset, span: undefined })),
  };
}

function adminName(kind: SubjectKind): string {
  return kind === "group" ? ADMIN_GROUP : ADMIN_USER;
}

function citingGroup(comparison: PartialComparison, group: string): PartialComparison {
  const cite = (example: DiffExample): DiffExample =>
    example.statement?.group === undefined ? example : { ...example, statement: { ...example.statement, group } };
  return { ...comparison, gained: comparison.gained.map(cite), lost: comparison.lost.map(cite) };
}

/**
 * Many repositories hold only the policies, and bind them somewhere else. A change to such a policy changes the access
 * of whoever has it. A new one changes nothing until it is bound. A pail.yaml lists every binding, so it is left out.
 */
function compareUnboundTexts(before: Account, after: Account, options: DiffOptions): AccountChange[] {
  if (before.format === "pail.yaml" || after.format === "pail.yaml") return [];
  const bindings = [before, after].flatMap(allBindings);
  const bound = new Set(
    bindings.flatMap(({ policy, boundaries }) => [policy, ...boundaries].map(({ syntax }) => syntax)),
  );

  function compareAll<Syntax extends ParsedPolicy | ParsedBoundary>(
    kind: Syntax["kind"],
    oldTexts: readonly AccountText<Syntax>[],
    newTexts: readonly AccountText<Syntax>[],
    compare: (old: AccountText<Syntax>, next: AccountText<Syntax> | undefined) => PartialComparison,
  ): AccountChange[] {
    const newByName = new Map(newTexts.map((text) => [text.name, text]));
    return oldTexts.flatMap((old): AccountChange[] => {
      const next = newByName.get(old.name);
      if (bound.has(old.syntax) || (next && bound.has(next.syntax))) return [];
      const isSame = old.syntax.text === next?.syntax.text && old.unknown?.identity === next.unknown?.identity;
      return [
        { kind, name: old.name, ...(!next && { change: "removed" }), ...(isSame ? UNCHANGED : compare(old, next)) },
      ];
    });
  }
  const { catalog, target } = after;
  return [
    ...compareAll("policy", before.policies, after.policies, (old, next) => {
      const unknownParts = [old.unknown ?? [], next?.unknown ?? []].flat();
      if (unknownParts.length > 0) return undecided(describeUnknownParts(unknownParts));
      const named = (syntax: ParsedPolicy) => ({ name: old.name, syntax, catalog, target });
      return diffPolicies(named(old.syntax), named(next?.syntax ?? parsePolicy("")), options);
    }),
    ...compareAll("boundary", before.boundaries, after.boundaries, () =>
      undecided(["the policies that it is bound with, which these files do not say"]),
    ),
  ];
}

/** Finds the unknown parts that may change someone's access without belonging to any known group's bindings. */
function changedUnknownParts(before: Account, after: Account): AccountChange[] {
  const partsOf = (account: Account): Map<string, UnknownPart> => {
    const { bindingsOfUnknownGroups, unknownParts, users } = account;
    const ofKnownUsers = new Set(users.map(({ unknown }) => unknown));
    const parts = unknownParts.filter(
      (part) => part.kind === "role" || (part.kind === "user" && !ofKnownUsers.has(part)),
    );
    return new Map([
      ...parts.map((part): [string, UnknownPart] => [JSON.stringify([part.name, part.identity]), part]),
      ...bindingsOfUnknownGroups.flatMap((binding) =>
        binding.dependsOn
          .slice(-1)
          .map((part): [string, UnknownPart] => [JSON.stringify(binding.level) + bindingFingerprint(binding), part]),
      ),
    ]);
  };
  const [old, next] = [partsOf(before), partsOf(after)];
  const changed = [...old, ...next].filter(([key]) => old.has(key) !== next.has(key)).map(([, part]) => part);
  return describeUnknownParts(changed).map((name) => ({ kind: "part", name, ...undecided([name]) }));
}

function undecided(dependsOn: string[]): PartialComparison {
  return { verdict: "unknown", gained: [], lost: [], dependsOn };
}
