/** The permission check and the errors that writes of records and of entities share. */
import { forbidden, PailError } from "../../core/errors.js";
import type { RecordProblem } from "../../ingest/flatten.js";
import { WriteDecider } from "../../policy/access/decide-write.js";
import type { Access } from "../../policy/access/grant.js";
import { type TableDefinition, tableWritePermissions } from "../../policy/catalog/tables.js";
import type { Environment } from "../../store/environment.js";

/** The part of a Caller that a write needs. */
export interface Writer {
  user: { id: string };
  access: Access;
  environment: Environment;
}

/** The writer's permission for one bucket of a table or, without a bucket, for the entities. */
export function writeDecider({ access }: Writer, table: TableDefinition, bucket: string | undefined): WriteDecider {
  const destination = { "storage:table-name": table.name, "storage:bucket-name": bucket };
  return new WriteDecider(access, tableWritePermissions(table), destination, Date.now());
}

export function writeForbiddenError({ access }: Writer, table: TableDefinition, destination: string): PailError {
  return forbidden(`write to ${destination}`, tableWritePermissions(table), access, "or");
}

/**
 * Returns the error for a record or an entity whose fields the writer's policies do not allow. `action` completes the
 * message "You may not …".
 *
 * The message names no value, because the value may come from a routing rule or from a stored entity that the writer
 * cannot read. It calls a permission missing only if a narrowed token leaves it out, because whoever granted the
 * table's own write permission in response would switch the conditions off.
 */
export function fieldsForbiddenError(
  { access }: Writer,
  table: TableDefinition,
  decider: WriteDecider,
  { action, index, wasRouted = false }: { action: string; index: number; wasRouted?: boolean },
): PailError {
  const { message, details } = forbidden(action, tableWritePermissions(table), access, "or");
  const sentences = [
    details.missingFromToken ? message : `You may not ${action}.`,
    `Your policies limit writing by ${decider.testedFields.join(", ")}.`,
    "A field that they test must be present and have a value that they allow, or be an array of such values.",
    ...(wasRouted ? ["Routing rules apply first, and can replace the security context that you sent."] : []),
    "Nothing was stored.",
  ];
  return new PailError("FORBIDDEN", sentences.join(" "), { ...details, record: index });
}

/** Why one record or entity of a batch cannot be stored. */
export interface Refusal {
  /** The record's index in the batch, counted from 0. */
  record: number;
  field: string | undefined;
  message: string;
  /** The message without the record's index, for a client that names the record in its own way. */
  description: string;
  details: RecordProblem["details"];
}

export function toRefusal(problem: RecordProblem, noun: "Record" | "Entity", index: number): Refusal {
  return {
    record: index,
    field: problem.field,
    message: problem.describe(`${noun} ${index}`),
    description: problem.describe(`The ${noun.toLowerCase()}`),
    details: problem.details,
  };
}

const MAX_DESCRIBED_REFUSALS = 5;

/** Returns sentences that give the reasons for the first few refusals, and count the others. */
export function describeRefusals(refusals: readonly Refusal[]): string[] {
  const reasons = refusals.slice(0, MAX_DESCRIBED_REFUSALS).map(({ message }) => message);
  const others = refusals.length - reasons.length;
  return others > 0 ? [...reasons, `${others} more were rejected.`] : reasons;
}

/** Returns the error for a refused batch. Its message describes the first bad record, and its details list them all. */
export function batchRefusedError(first: Refusal, all: readonly Refusal[]): PailError {
  const others = all.length > 1 ? ` ${all.length - 1} more cannot be stored either.` : "";
  const problems = all.map(({ details, ...rest }) => ({ ...rest, ...details }));
  const { record, field, details } = first;
  const code = details.reason === "limit" ? "LIMIT_EXCEEDED" : "BAD_USER_INPUT";
  return new PailError(code, `${first.message}${others} Nothing was stored.`, { record, field, ...details, problems });
}
