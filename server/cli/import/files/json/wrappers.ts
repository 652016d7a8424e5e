/**
 * Takes records out of the wrappers that other systems export them in. A wrapped record would be stored under names
 * such as `_source.card.number`, or inside an array, where no policy and no fieldset applies to its fields.
 *
 * An object is a wrapper only if all its keys are those of a known export, so an ordinary record loses no field.
 */
import { PailError } from "../../../../core/errors.js";
import { isObject } from "../../../../core/storable.js";
import { RecordProblem } from "../../../../ingest/flatten.js";
import { type AddNote, type EntryFields, type FileEntry, isParsed, type ReadOptions, type Splitter } from "../entry.js";
import { startsLikeJsonObject } from "../logs/log-lines.js";
import { splitDocument } from "./document.js";
import { isOtlpRequest, readOtlpRequest } from "./otlp.js";
import { parseObject, stringifyObject } from "./value.js";

/** A response that holds its records in one array. */
interface Response {
  name: string;
  /** The keys that lead to the array. */
  path: readonly string[];
  /** The other keys that the response may have. */
  otherKeys: readonly string[];
  isItem(item: EntryFields): boolean;
}

const DQL_RESULT_KEYS = ["types", "metadata"];
const RESPONSES: readonly Response[] = [
  {
    name: "the answer to a DQL query",
    path: ["result", "records"],
    otherKeys: ["state", "progress", "requestToken", "ttlSeconds"],
    isItem: () => true,
  },
  { name: "the result of a DQL query", path: ["records"], otherKeys: DQL_RESULT_KEYS, isItem: () => true },
  { name: "a CloudTrail log", path: ["Records"], otherKeys: [], isItem: () => true },
  {
    name: "an Elasticsearch response",
    path: ["hits", "hits"],
    otherKeys: [
      "took",
      "timed_out",
      "terminated_early",
      "_shards",
      "_clusters",
      "_scroll_id",
      "pit_id",
      "aggregations",
    ],
    isItem: isSearchHit,
  },
  {
    name: "a CloudWatch response",
    path: ["events"],
    otherKeys: ["searchedLogStreams", "nextToken", "NextToken", "nextForwardToken", "nextBackwardToken"],
    isItem: isCloudWatchEvent,
  },
];
const CLOUDWATCH_EVENT_KEYS = ["timestamp", "message", "ingestionTime", "logStreamName", "eventId"];
/** Every wrapper has one of these keys, so most records are passed on after this one test. */
const MARKER_KEYS = [
  ...["_source", "ingestionTime", "logEvents", "results", "resourceLogs", "resourceSpans", "resourceMetrics"],
  ...RESPONSES.map(({ path }) => path[0] as string),
];

/**
 * Recognises a response by the start of its text, and returns the dotted path of its records. Such a document can then
 * be read as a stream, whatever its size.
 */
export function findRecordsPath(head: string, note: AddNote): string | undefined {
  const firstKey = /^\s*\{\s*"(\w+)"/.exec(head)?.[1] ?? "";
  const response = RESPONSES.find(({ path, otherKeys, isItem }) => {
    if (firstKey !== path[0] && !otherKeys.includes(firstKey)) return false;
    const [first] = splitDocument(path.join("."), true).push(head);
    // If the head holds the whole document, `unwrapEntries` decides, because it can see all the keys.
    return first !== undefined && isParsed(first) && isItem(first.fields) && !splitDocument(undefined).push(head)[0];
  });
  if (response) noteResponse(response, note);
  return response?.path.join(".");
}

export function unwrapEntries(splitter: Splitter, options: ReadOptions, note: AddNote): Splitter {
  function unwrapEntry(entry: FileEntry): FileEntry | FileEntry[] {
    if (!isParsed(entry) || !mayBeWrapper(entry.fields)) return entry;
    const { line, text } = entry;
    try {
      const records = unwrap(entry.fields, options, note);
      return records?.map((fields) => ({ line, text: stringifyObject(fields), fields })) ?? entry;
    } catch (error) {
      if (error instanceof RecordProblem) return { line, text, problem: error.describe("A record") };
      if (error instanceof PailError) return { line, text, problem: error.message };
      if (error instanceof RangeError) return { line, text, problem: "The record is nested too deeply." };
      throw error;
    }
  }
  const unwrapAll = (entries: FileEntry[]): FileEntry[] =>
    entries.some((entry) => isParsed(entry) && mayBeWrapper(entry.fields)) ? entries.flatMap(unwrapEntry) : entries;
  return { push: (chunk) => unwrapAll(splitter.push(chunk)), end: () => unwrapAll(splitter.end()) };
}

const MARKER_KEY_SET = new Set(MARKER_KEYS);

function mayBeWrapper(fields: EntryFields): boolean {
  for (const key in fields) if (MARKER_KEY_SET.has(key)) return true;
  return false;
}

/** Returns undefined if the object is no wrapper. */
function unwrap(object: EntryFields, options: ReadOptions, note: AddNote): EntryFields[] | undefined {
  if (isOtlpRequest(object)) {
    note("OTLP", "The file holds OTLP requests, which were read as the server reads them.");
    return readOtlpRequest(object, options.table);
  }
  if (isSearchHit(object)) {
    note("_source", 'Each record is the "_source" of an Elasticsearch hit. Metadata such as "_id" was left out.');
    return [object._source as EntryFields];
  }
  if (isCloudWatchEvent(object)) return [withJsonMessage(object, "message", note)];
  if (typeof object.messageType === "string" && isObjectList(object.logEvents)) {
    note("subscription", 'The records were read from the "logEvents" of a CloudWatch subscription.');
    const { logEvents, messageType, ...source } = object;
    return logEvents.map((event) => withJsonMessage({ ...source, ...event }, "message", note));
  }
  if (hasOnlyKeys(object, ["results", "statistics", "status", "queryLanguage"]) && isInsightsRows(object.results)) {
    note("insights", 'The records were read from the "results" of CloudWatch Logs Insights.');
    const rows = object.results.map((row) => Object.fromEntries(row.map(({ field, value }) => [field, value])));
    return rows.map((row) => withJsonMessage(row, "@message", note));
  }
  for (const response of RESPONSES) {
    const items = response.path.reduce<unknown>((value, key) => (isObject(value) ? value[key] : undefined), object);
    if (!isObjectList(items) || !items.every(response.isItem)) continue;
    if (!hasOnlyKeys(object, [response.path[0] as string, ...response.otherKeys])) continue;
    noteResponse(response, note);
    const isWrapped = (item: EntryFields): boolean => isSearchHit(item) || isCloudWatchEvent(item);
    return items.flatMap((item) => (isWrapped(item) && unwrap(item, options, note)) || [item]);
  }
  return undefined;
}

function noteResponse({ name, path }: Response, note: AddNote): void {
  note("wrapper", `The file is ${name}. The records were read from "${path.join(".")}", and the rest was ignored.`);
}

function isSearchHit(object: EntryFields): boolean {
  const isMetadata = (key: string): boolean => /^_|^(?:sort|fields|highlight|found|matched_queries)$/.test(key);
  return isObject(object._source) && Object.keys(object).every(isMetadata);
}

function isCloudWatchEvent(object: EntryFields): boolean {
  return "ingestionTime" in object && typeof object.message === "string" && hasOnlyKeys(object, CLOUDWATCH_EVENT_KEYS);
}

function isInsightsRows(value: unknown): value is { field: string; value: unknown }[][] {
  const isRow = (row: unknown): boolean => isObjectList(row) && row.every(({ field }) => typeof field === "string");
  return Array.isArray(value) && value.length > 0 && value.every(isRow);
}

/** CloudWatch keeps a JSON log line as text. Its fields take the place of that text, which is not stored beside them. */
function withJsonMessage(event: EntryFields, messageKey: string, note: AddNote): EntryFields {
  const { [messageKey]: message, ...metadata } = event;
  if (typeof message !== "string" || !startsLikeJsonObject(message)) return event;
  const parsed = parseObject({ line: 0, text: message });
  if (!isParsed(parsed)) return event;
  note("JSON message", "CloudWatch messages that are JSON objects were split into fields.");
  return { ...metadata, ...parsed.fields };
}

function isObjectList(value: unknown): value is EntryFields[] {
  return Array.isArray(value) && value.every(isObject);
}

function hasOnlyKeys(object: EntryFields, keys: readonly string[]): boolean {
  return Object.keys(object).every((key) => keys.includes(key));
}
