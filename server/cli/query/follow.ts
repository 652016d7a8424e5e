/** The `tail` subscription, over server-sent events. */
import { PailError } from "../../core/errors.js";
import { dataOf, post, readResult } from "../client.js";
import { type QueryOptions, selection } from "./options.js";
import { fetchNodes, type Node, RECORD_FIELDS } from "./records.js";

const BACKLOG = 10;

const TAIL = `subscription Tail($table: String!, $buckets: [String!], $filter: Filter, $search: String, $only: [String!]) {
  tail(table: $table, buckets: $buckets, filter: $filter, search: $search) { ${RECORD_FIELDS} }
}`;

/** The latest records, oldest first, and then each new one. It ends only with an error. */
export async function* follow(table: string, options: QueryOptions): AsyncGenerator<Node[]> {
  // Subscribing first leaves no gap; a record that arrives meanwhile comes twice, and is known by its id.
  const variables = { ...selection(table, options), only: options.fields };
  const response = await post(options, JSON.stringify({ query: TAIL, variables }), "text/event-stream");
  if (!response.body || !response.headers.get("content-type")?.startsWith("text/event-stream")) {
    await readResult(options, response);
    throw new Error("The server answered, but not with a stream of events.");
  }
  const stream = response.body.pipeThrough(new TextDecoderStream());
  try {
    const backlog: Node[] = [];
    for await (const nodes of fetchNodes(table, options, options.limit ?? BACKLOG)) backlog.push(...nodes);
    const printed = new Set(backlog.map((node) => node.id));
    yield backlog.splice(0).reverse();
    for await (const data of eventData(stream)) {
      yield dataOf<{ tail: Node[] }>(options, JSON.parse(data)).tail.filter((node) => !printed.delete(node.id));
    }
  } finally {
    // An open connection would keep the process alive after an error.
    await stream.cancel().catch(() => {});
  }
  throw new PailError("UNAVAILABLE", "The connection to the server ended, so newer records are not shown.");
}

/** The data of each event that has some. A broken connection ends it as a closed one does. */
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
    if (!(error instanceof TypeError)) throw error;
  }
}
