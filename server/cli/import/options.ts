import { PailError, quoted } from "../../core/errors.js";
import { POLICY_FIELDS } from "../../policy/catalog/catalog.js";
import { requireTable } from "../../policy/catalog/tables.js";
import type { ServerConnection } from "../client.js";
import { isEncoding } from "./files/encoding.js";
import { isRawFormat, type ReadOptions } from "./files/entry.js";
import { timeMatcher } from "./files/time/matcher.js";
import { findZone } from "./files/time/zone.js";

export interface ImportOptions extends ReadOptions, ServerConnection {
  bucket?: string;
  dryRun?: boolean;
  yes?: boolean;
  skipBadLines?: boolean;
  badLinesDir: string;
  importId?: string;
  keepEarlier?: boolean;
}

/** Describes the first mistake in the options that can be found without reading any file. */
export function importUsageProblem(files: readonly string[], options: ImportOptions): string | undefined {
  const { table } = options;
  if (table === undefined && !options.dryRun) return "required option '--table <table>' not specified";
  if (files.filter((file) => file === "-").length > 1) return "Standard input (-) can be read only once.";
  return readOptionsProblem(options);
}

/** Describes the first mistake in the options that say how to read a file. */
export function readOptionsProblem(options: ReadOptions): string | undefined {
  const { table, encoding, timeFormat, timeZone } = options;
  if (encoding !== undefined && !isEncoding(encoding)) {
    return `There is no encoding ${quoted(encoding)}. Give one such as windows-1250, iso-8859-15 or shift_jis.`;
  }
  if (options.raw && !isRawFormat(options.format)) return `--raw cannot be used with --format ${options.format}.`;
  const policyField = options.numberField?.find((name) => POLICY_FIELDS.has(name.toLowerCase()));
  if (policyField) return `Policies compare ${quoted(policyField)} as text, so it cannot be a number.`;
  try {
    if (table !== undefined) requireTable(table);
    if (timeZone !== undefined) findZone(timeZone);
    timeMatcher(timeFormat);
  } catch (error) {
    if (!(error instanceof PailError)) throw error;
    return error.message;
  }
  return undefined;
}
