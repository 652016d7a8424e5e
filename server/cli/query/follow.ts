/** Implements `pail query --follow` with the `tail` subscription, over server-sent events. */
import { PailError } from "../../core/errors.js";
import { post, readResponse, unwrapResult } from "../client.js";
import { type QueryOptions, selectionVariables } from "./options.js";
import { fetchNodes, RECORD_FIELDS, type ResultNode } from "./records.js";

const DEFAULT_BACKLOG = 10;

const TAIL_SUBSCRIPTION = `subscription Tail($table: String!, $buckets: [String!], $filter: Filter, $search: String, $only: [String!]) {
  tail(table: $table, buckets: $buckets, filter: $filter, search: $search) { ${RECORD_FIELDS} }
}`;

/** Yields the latest records, oldest first, and then new records as they arrive. It ends only by throwing an error. */
export async function* follow(table: string, options: QueryOptions): AsyncGenerator<ResultNode[]> {
  // Subscribing before fetching the latest records means that none is missed. A record that arrives in between is
  // received twice, and its second copy is dropped by id.
  const variables = { ...selectionVariables(table, options), only: options.fields };
  const response = await post(options, JSON.stringify({ query: TAIL_SUBSCRIPTION, variables }), "text/event-stream");
  if (!response.body || !response.headers.get("content-type")?.startsWith("text/event-stream")) {
    await readResponse(options, response);
    throw new Error("The server answered, but not with a stream of events.");
  }
  const stream = response.body.pipeThrough(new TextDecoderStream());
  try {
    const backlog: ResultNode[] = [];
    for await (const nodes of fetchNodes(table, options, options.limit ?? DEFAULT_BACKLOG)) backlog.push(...nodes);
    const printed = new Set(backlog.map((node) => node.id));
    yield backlog.splice(0).reverse();
    for await (const data of eventData(stream)) {
      yield unwrapResult<{ tail: ResultNode[] }>(options, JSON.parse(data)).tail.filter(
        (node) => !printed.delete(node.id),
      );
    }
  } finally {
    // An open connection would keep the process alive after an error.
    await stream.cancel().catch(() => {});
  }
  throw new PailError("UNAVAILABLE", "The connection to the server ended, so newer records are not shown.");
}

/**
 * Yields the data of each server-sent event that has any. A broken connection ends the stream just as a closed one
 * does.
 */
async function* eventData(stream: AsyncIterable<string>): AsyncGenerator<string> {
  let partial = "";
  let data: string[] = [];
  try {
    for await (const chunk of stream) {
      const lines = chunk.split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("data:")) data.push(line.slice("data:".length));
        if (line.trim() !== "") continue;
        const text = data.join("\n").trim();
        data = [];
        if (text !== "") yield text;
      }
    }
  } catch (error) {
    // fetch reports a broken connection as a TypeError.
    if (!(error instanceof TypeError)) throw error;
  }
}
