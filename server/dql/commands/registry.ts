/** All commands. */
import type { CommandDefinition } from "./command.js";
import { DATA, FETCH } from "./fetch.js";
import { FIELDS, FIELDS_ADD, FIELDS_KEEP, FIELDS_REMOVE, FIELDS_RENAME } from "./fields.js";
import { FILTER, FILTER_OUT, LIMIT, SEARCH } from "./filter.js";
import { APPEND, JOIN, JOIN_NESTED, LOOKUP } from "./join.js";
import { MAKE_TIMESERIES } from "./make-timeseries.js";
import { DEDUP, SORT } from "./sort.js";
import { EXPAND, FIELDS_FLATTEN, PARSE } from "./structure.js";
import { SUMMARIZE } from "./summarize.js";
import { TIMESERIES } from "./timeseries.js";

export const COMMANDS: readonly CommandDefinition[] = [
  FETCH,
  DATA,
  TIMESERIES,
  FILTER,
  FILTER_OUT,
  SEARCH,
  FIELDS,
  FIELDS_ADD,
  FIELDS_KEEP,
  FIELDS_REMOVE,
  FIELDS_RENAME,
  PARSE,
  EXPAND,
  FIELDS_FLATTEN,
  SORT,
  LIMIT,
  DEDUP,
  SUMMARIZE,
  MAKE_TIMESERIES,
  LOOKUP,
  JOIN,
  JOIN_NESTED,
  APPEND,
];

/** The commands that Grail has and Pail does not. */
export const UNSUPPORTED_COMMANDS: readonly string[] = [
  "describe",
  "fieldsMove",
  "fieldsSnapshot",
  "fieldsSummary",
  "jsonExtract",
  "load",
  "metrics",
  "smartscapeEdges",
  "smartscapeNodes",
  "traverse",
];
