/**
 * Decides whether a user may write a record or an entity, given the fields that it will be stored with.
 *
 * A reader sees a record if any element of an array matches, so a writer must be allowed to write every element. For
 * example, take these statements:
 *
 *   1. ALLOW pail:records:write WHERE storage:dt.security_context = "shop";
 *   2. ALLOW pail:records:write WHERE storage:dt.security_context STARTSWITH "search";
 *   3. DENY pail:records:write WHERE storage:dt.security_context = "search-audit";
 *
 *   security context          matching statements   decision
 *   "shop"                    1                     allowed
 *   ["shop", "search"]        1; 2                  allowed
 *   ["shop", "payments"]      1; none               refused
 *   ["shop", "search-audit"]  1; 2 and 3            refused
 *   missing, [] or 7          3                     refused
 *
 * In the last row there is no string to test, so the condition fails in an ALLOW and matches in a DENY. If several
 * tested fields are arrays, every combination of their elements must be allowed.
 */

import { recordFieldName } from "../catalog/catalog.js";
import { type AccessDecision, matchesCheck, type RequestAttributes } from "./decide.js";
import type { Access, Clause, Grant } from "./grant.js";
import type { RecordFields } from "./predicate.js";

/** A set of grants, with one bit for each. Elements that match the same grants then need to be considered only once. */
type GrantSet = bigint;

/** A record whose arrays combine into more different sets of grants than this is refused, to bound the work. */
const MAX_COMBINATIONS = 1000;

/** The clauses that grants have on one field. */
type FieldClauses = { bit: GrantSet; grant: Grant; clause: Clause }[];

/** One user's permission to write to one bucket, or to the entities, at one instant. */
export class WriteDecider {
  /** The grants whose conditions on the table, the bucket, the user and the time all match. */
  private readonly grants: Grant[];
  private readonly clausesByField = new Map<string, FieldClauses>();
  private readonly allows: GrantSet = 0n;
  private readonly denies: GrantSet = 0n;
  /** False if the write is refused whatever the record's fields are. */
  readonly mayWriteSome: boolean;

  /** `destination` has the values of `storage:table-name` and `storage:bucket-name`. */
  constructor(
    private readonly access: Access,
    permissions: readonly string[],
    destination: RequestAttributes,
    private readonly now: number,
  ) {
    const matchesDestination = (grant: Grant): boolean =>
      grant.clauses.every(
        (clause) =>
          testedField(clause) !== undefined ||
          clause.some((check) => matchesCheck(check, grant, access.subject, destination, now)),
      );
    this.grants = permissions.flatMap((permission) => access.grants.get(permission) ?? []).filter(matchesDestination);
    let conditional: GrantSet = 0n;
    for (const [index, grant] of this.grants.entries()) {
      const bit = 1n << BigInt(index);
      if (grant.effect === "ALLOW") this.allows |= bit;
      else this.denies |= bit;
      for (const clause of grant.clauses) {
        const field = testedField(clause);
        if (field === undefined) continue;
        conditional |= bit;
        const clauses = this.clausesByField.get(field) ?? [];
        clauses.push({ bit, grant, clause });
        this.clausesByField.set(field, clauses);
      }
    }
    this.mayWriteSome = this.allows !== 0n && (this.denies & ~conditional) === 0n;
  }

  /** The fields that the decision can depend on. */
  get testedFields(): string[] {
    return [...this.clausesByField.keys()];
  }

  mayWrite(fields: RecordFields): boolean {
    if (this.clausesByField.size === 0) return this.mayWriteSome;
    return this.matchingGrants(fields).every((set) => (set & this.allows) !== 0n && (set & this.denies) === 0n);
  }

  /** Like `mayWrite`, but also lists the ALLOWs that permit the write, or the DENYs that refuse it. */
  decide(fields: RecordFields): AccessDecision {
    const allowed = this.mayWrite(fields);
    const matching = this.matchingGrants(fields).reduce((all, set) => all | set, 0n);
    const deciding = matching & (allowed ? this.allows : this.denies);
    return { allowed, grants: this.grants.filter((_, index) => (deciding >> BigInt(index)) & 1n) };
  }

  /** Returns the grants that match each combination of the fields' values, without duplicates. */
  private matchingGrants(fields: RecordFields): GrantSet[] {
    let combinations = [this.allows | this.denies];
    for (const [field, clauses] of this.clausesByField) {
      const value = fields[field];
      const elements = Array.isArray(value) && value.length > 0 ? new Set(value) : [value];
      const failing = new Set([...elements].map((element) => this.failingGrants(field, clauses, element)));
      const next = new Set<GrantSet>();
      for (const failed of failing) {
        for (const combination of combinations) next.add(combination & ~failed);
        if (next.size > MAX_COMBINATIONS) return [0n];
      }
      combinations = [...next];
    }
    return combinations;
  }

  private failingGrants(field: string, clauses: FieldClauses, value: unknown): GrantSet {
    const attributes = { [`storage:${field}`]: typeof value === "string" ? value : undefined };
    let failing: GrantSet = 0n;
    for (const { bit, grant, clause } of clauses) {
      if (!clause.some((check) => matchesCheck(check, grant, this.access.subject, attributes, this.now)))
        failing |= bit;
    }
    return failing;
  }
}

/** The record field that a clause tests, if it tests one. All the checks of a clause have the same attribute. */
function testedField([check]: Clause): string | undefined {
  return check && recordFieldName(check.attribute);
}
