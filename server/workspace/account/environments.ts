/**
 * Splits an account into its environments. A binding at the account's level applies in all of them, and any other
 * binding applies in one.
 */
import { PailError, quoted } from "../../core/errors.js";
import { formatList } from "../../policy/lint/message-text.js";
import { type Account, type AccountBinding, allBindings } from "./account.js";
import type { BindingLevel } from "./declarations.js";

/** An environment to analyse. The kind `account` stands for every environment that no binding names. */
export type Environment = BindingLevel;

export const OTHER_ENVIRONMENTS = "other environments";

/**
 * Lists the environments of one account, or of two versions of it. `selected` is the value of `--environment`. An id
 * that no binding can apply to is refused, since a typo would otherwise let every `cannot` pass.
 */
export function listEnvironments(accounts: readonly Account[], selected?: string): Environment[] {
  const levels = accounts.flatMap(allBindings).map(({ level }) => level);
  const named = new Map(levels.flatMap((level) => (level.kind === "account" ? [] : [[environmentName(level), level]])));
  if (selected === undefined) {
    const hasOthers = named.size === 0 || levels.some(({ kind }) => kind === "account");
    const sorted = [...named.keys()].sort().flatMap((name) => named.get(name) ?? []);
    return hasOthers ? [...sorted, { kind: "account" }] : sorted;
  }
  const found = named.get(selected);
  if (found) return [found];
  if (named.size === 0 || levels.some(({ kind }) => kind === "unknown-environment"))
    return [{ kind: "environment", id: selected }];
  const known = formatList([...named.keys()].sort().map(quoted), "and", 20);
  throw new PailError("NOT_FOUND", `No binding names the environment ${quoted(selected)}. The bindings name ${known}.`);
}

export function environmentName(environment: Environment): string {
  if (environment.kind === "account") return OTHER_ENVIRONMENTS;
  return environment.kind === "environment" ? environment.id : environment.label;
}

/** The name to show beside a result. There is none if the account does not tell environments apart. */
export function environmentLabel(environment: Environment, all: readonly Environment[]): string | undefined {
  return environment.kind === "account" && all.length === 1 ? undefined : environmentName(environment);
}

/** Completes a sentence, as in "the bindings in the environment "abc"". */
export function describeLevel(level: BindingLevel): string {
  return level.kind === "account" ? "at the account's level" : `in the environment ${quoted(environmentName(level))}`;
}

/**
 * Returns the bindings that apply in an environment. An environment whose id is unknown may be any of those whose id is
 * known, so its bindings are in doubt there. Two unknown ids that are written differently are taken to differ.
 */
export function bindingsIn(bindings: readonly AccountBinding[], environment: Environment): AccountBinding[] {
  return bindings.flatMap((binding) => {
    const { level, location } = binding;
    if (level.kind === "account") return [binding];
    if (level.kind === environment.kind)
      return environmentName(level) === environmentName(environment) ? [binding] : [];
    if (level.kind !== "unknown-environment" || environment.kind !== "environment") return [];
    const cause = {
      kind: "bindings" as const,
      name: `in ${level.label}`,
      location,
      reason: `The value of ${level.label} is unknown, so it may be this environment.`,
      remedy: "Give it a value, for example with --var-file.",
      identity: level.label,
    };
    return [{ ...binding, mayNotApply: true, dependsOn: [...binding.dependsOn, cause] }];
  });
}

/** Leaves out the bindings that do not apply in the environment with this id. */
export function withOneEnvironment<A extends Account>(account: A, id: string): A {
  const [environment = { kind: "account" }] = listEnvironments([account], id);
  const groups = account.groups.map(({ name, bindings }) => ({ name, bindings: bindingsIn(bindings, environment) }));
  return { ...account, groups };
}

/** Splits a group's bindings into one list for each environment that they name, each with the account's bindings. */
export function splitByEnvironment<B>(
  bindings: readonly B[],
  environmentOf: (binding: B) => string | undefined,
): B[][] {
  const names = new Set(bindings.flatMap((binding) => environmentOf(binding) ?? []));
  if (names.size === 0) return [[...bindings]];
  return [...names].map((name) => bindings.filter((binding) => (environmentOf(binding) ?? name) === name));
}
