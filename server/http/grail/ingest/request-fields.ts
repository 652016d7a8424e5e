import type { IncomingMessage } from "node:http";
import { badInput } from "../../../core/errors.js";
import type { RequestField } from "../../../ingest/grail/fields.js";
import { repairText } from "../../../ingest/repair-text.js";
import { decodeHeader } from "../../credentials.js";

/** These parameters are no fields. Dynatrace takes a token in `api-token`, which must never be stored. */
const RESERVED_PARAMETERS = new Set(["content-type", "structure", "api-token"]);

export function queryParameters({ url = "" }: IncomingMessage): URLSearchParams {
  return new URLSearchParams(url.includes("?") ? url.slice(url.indexOf("?")) : "");
}

/** Returns the fields that the query string gives to every record, and then those of the header `X-Dynatrace-Attr`. */
export function readRequestFields(request: IncomingMessage, onRepair: () => void): RequestField[] {
  const header = request.headersDistinct["x-dynatrace-attr"]?.join("&") ?? "";
  return [
    ...toFields(queryParameters(request), onRepair),
    ...toFields(new URLSearchParams(decodeHeader(header)), onRepair),
  ];
}

/** A name that is given several times gets an array. */
function toFields(parameters: URLSearchParams, onRepair: () => void): RequestField[] {
  const fields = new Map<string, string[]>();
  for (const [key, value] of parameters) {
    if (key === "") throw badInput("A query parameter, or a pair in X-Dynatrace-Attr, has no name.");
    if (RESERVED_PARAMETERS.has(key.toLowerCase())) continue;
    const [name, text] = [repairText(key), repairText(value)];
    if (name !== key || text !== value) onRepair();
    const values = fields.get(name) ?? [];
    values.push(text);
    fields.set(name, values);
  }
  return Array.from(fields, ([name, values]) => [name, values.length === 1 ? values.join() : values]);
}
