/**
 * Decides how a file is read, so that no run stores again what an earlier run has stored.
 *
 * batches.ts can continue an import only if the file yields the same records as before. But a file can be read in three
 * ways, which yield different numbers of records. So the way is part of the idempotency keys, and each run first asks
 * the server whether the file has any:
 *
 *   import:HASH:POSITION              with --raw, or by the first release of Pail
 *   import:HASH:normalized:POSITION   the usual way
 *   import:HASH:undated:POSITION      the usual way, but dates without a year were left unread
 *
 * HASH is the same in all three. It covers the path, the destination, and the text of the first record as `--raw` reads
 * it, and must never change, because the first release computed it in this way.
 */
import { createHash } from "node:crypto";
import { PailError } from "../../core/errors.js";
import { isPrepared } from "./batches.js";
import { isRawFormat, type ReadOptions } from "./files/entry.js";
import { type RecordStream, readFirstEntryText } from "./files/read.js";
import type { ImportInput } from "./input.js";
import type { ImportOptions } from "./options.js";
import type { ImportClient } from "./send.js";

export interface ImportPlan {
  reading: RecordStream;
  keyPrefix: string;
  /** True if a dry run can have the server check its records. */
  serverCanCheck: boolean;
  /** True if an earlier run has stored a part of the file. */
  continuesEarlierRun?: boolean;
  /** A sentence for the summary, if the plan differs from what the user asked for. */
  remark?: string;
}

type ReadFile = (options: ReadOptions) => Promise<RecordStream>;

/** The code with which a server refuses a query that its schema does not have. */
const UNKNOWN_FIELD_CODE = "GRAPHQL_VALIDATION_FAILED";
/** What log rotation appends to a name: `.1`, `-20260503` or `.2026-05-03`, and `.gz`. */
const ROTATION_SUFFIX = /(?:\.\d{1,3}|[.-]\d{4}-?\d\d-?\d\d(?:[-_T]?\d+)?)?(?:\.gz)?$/;
/** A time of day with seconds, or an epoch number. */
const HAS_TIME = /\d:\d\d:\d\d|\b1\d{9}/;

export async function planImport(
  input: ImportInput,
  options: ImportOptions,
  client: ImportClient,
  read: ReadFile,
): Promise<ImportPlan> {
  const offline = async (remark: string | undefined): Promise<ImportPlan> => {
    return { reading: await read(options), keyPrefix: "", serverCanCheck: false, remark };
  };
  const notChecked = "so permissions and the bucket's retention were not checked.";
  if (options.dryRun && !options.table) return offline(undefined);
  if (options.dryRun && !options.token) return offline(`No token was given, ${notChecked}`);

  const [ownPrefix, originalPrefix] = await filePrefixes(input, options);
  let earlierKey: string | undefined;
  try {
    for (const prefix of new Set([ownPrefix, originalPrefix])) earlierKey ??= await client.findKey(`${prefix}:`);
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    if (options.dryRun && error.code === "UNAVAILABLE") return offline(`The server did not answer, ${notChecked}`);
    if ((error.code as string) !== UNKNOWN_FIELD_CODE) throw error;
    // A server of the first release does not know the query. Nor would its fieldsets hide a copy in `content`.
    const reason = "The server is too old to take normalised logs";
    const { reading, remark } = await readRaw(options, read, reason, "Upgrade the server.");
    return { reading, remark, keyPrefix: ownPrefix, serverCanCheck: false };
  }
  const plan =
    earlierKey === undefined
      ? await beginImport(options.raw ? ownPrefix : originalPrefix, options, client, read)
      : await continueImport(earlierKey, options, read);
  return { ...plan, serverCanCheck: true, continuesEarlierRun: earlierKey !== undefined };
}

type Reading = Omit<ImportPlan, "serverCanCheck">;

async function beginImport(
  prefix: string,
  options: ImportOptions,
  client: ImportClient,
  read: ReadFile,
): Promise<Reading> {
  const reading = await read(options);
  if (options.raw) return { reading, keyPrefix: prefix };
  if (!reading.assumesYear) return { reading, keyPrefix: `${prefix}:normalized` };
  // The user did not choose the year, so it must not be the reason why the file cannot be imported.
  const keepYearlessUndated = await startsPastRetention(reading, client);
  return {
    reading: await read({ ...options, keepYearlessUndated }),
    keyPrefix: `${prefix}:${keepYearlessUndated ? "undated" : "normalized"}`,
  };
}

async function continueImport(earlierKey: string, options: ImportOptions, read: ReadFile): Promise<Reading> {
  const keyPrefix = earlierKey.slice(0, earlierKey.lastIndexOf(":"));
  const way = keyPrefix.split(":")[2];
  const advice = "To load the whole file as new data, pass --import-id with a new name.";
  if (way === undefined) {
    const reason = "This import was begun with --raw or by an older version of Pail";
    return { ...(await readRaw(options, read, reason, advice)), keyPrefix };
  }
  if (options.raw) throw new PailError("CONFLICT", `This import was begun without --raw. ${advice}`);
  return { reading: await read({ ...options, keepYearlessUndated: way === "undated" }), keyPrefix };
}

async function readRaw(
  options: ImportOptions,
  read: ReadFile,
  reason: string,
  advice: string,
): Promise<Omit<Reading, "keyPrefix">> {
  if (!isRawFormat(options.format))
    throw new PailError("CONFLICT", `${reason}, so --format ${options.format} cannot be used. ${advice}`);
  const remark = options.raw ? undefined : `${reason}, so the file was read as with --raw. ${advice}`;
  return { reading: await read({ ...options, raw: true }), remark };
}

async function startsPastRetention({ items }: RecordStream, client: ImportClient): Promise<boolean> {
  for await (const chunk of items) {
    const records = chunk.filter(isPrepared);
    if (records.length === 0) continue;
    const outcome = await client.check(records);
    return outcome.kind === "refused" && outcome.someExpired === true;
  }
  return false;
}

/**
 * Returns the start of the keys for the file under its own name, and under the name that it had before it was rotated.
 * Two files can begin with the same banner, so the second differs only if the first record has a time.
 */
async function filePrefixes(input: ImportInput, options: ImportOptions): Promise<[own: string, original: string]> {
  const firstText = await readIdentifyingText(input, options);
  const prefixFor = (location: string): string => {
    const identity = [location, options.table, options.bucket, options.set, options.importId];
    return `import:${createHash("sha256")
      .update(JSON.stringify([identity, firstText]))
      .digest("hex")}`;
  };
  const originalLocation = HAS_TIME.test(firstText) ? input.location.replace(ROTATION_SUFFIX, "") : input.location;
  return [prefixFor(input.location), prefixFor(originalLocation)];
}

async function readIdentifyingText({ file, source }: ImportInput, options: ImportOptions): Promise<string> {
  const nearestRawFormat = options.format === "pail-csv" ? "csv" : "lines";
  const format = isRawFormat(options.format) ? options.format : nearestRawFormat;
  try {
    return (await readFirstEntryText(file, source.open(), { ...options, raw: true, format })) ?? "";
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    // `--raw` cannot read this file, so no import of it can have been begun in that way.
    return (await readFirstEntryText(file, source.open(), options)) ?? "";
  }
}
