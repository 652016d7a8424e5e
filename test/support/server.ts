import { afterAll, beforeAll } from "vitest";
import { type ServerOptions, startServer } from "../../server/app/server.js";
import { CITUS_URL, createDistributedDatabase } from "./citus.js";
import { createDatabase, preparedStatements } from "./database.js";

export const ADMIN_TOKEN = "test-admin-token-0123456789abcdef";

export type Client = ReturnType<typeof clientFor>;
export type TestServer = Awaited<ReturnType<typeof startTestServer>>;

export interface TestBinding {
  /** A policy's text, or else `policy`, a known policy's name. */
  statements?: string;
  policy?: string;
  /** Their texts. */
  boundaries?: string[];
  parameters?: object;
}

export function clientFor(url: string, token?: string, extraHeaders: Record<string, string> = {}) {
  const headers = {
    "content-type": "application/json",
    ...(token && { authorization: `Bearer ${token}` }),
    ...extraHeaders,
  };
  /** The whole answer. */
  async function send(query: string, variables?: object): Promise<any> {
    const response = await fetch(`${url}/graphql`, {
      method: "POST",
      headers,
      body: JSON.stringify({ query, variables }),
    });
    return { status: response.status, ...((await response.json()) as object) };
  }
  /** The data; any error is thrown. */
  async function run(query: string, variables?: object): Promise<any> {
    const { data, errors } = await send(query, variables);
    if (errors) throw Object.assign(new Error(errors[0].message), errors[0].extensions);
    return data;
  }
  /** The first error's message and extensions; throws if there is none. */
  async function refusal(query: string, variables?: object): Promise<any> {
    const { errors } = await send(query, variables);
    if (!errors) throw new Error(`Expected a refusal of ${query}`);
    return { message: errors[0].message, ...errors[0].extensions };
  }
  /** Resolves once the subscription is open. `results` fills as events arrive. */
  async function subscribe(query: string, variables?: object) {
    const abort = new AbortController();
    const init = {
      method: "POST",
      headers: { ...headers, accept: "text/event-stream" },
      body: JSON.stringify({ query, variables }),
    };
    const response = await fetch(`${url}/graphql`, { ...init, signal: abort.signal });
    const results: any[] = [];
    const ended = (async () => {
      let rest = "";
      for await (const chunk of response.body!.pipeThrough(new TextDecoderStream())) {
        const lines = (rest + chunk).split("\n");
        rest = lines.pop()!;
        for (const line of lines) if (line.startsWith("data: {")) results.push(JSON.parse(line.slice(6)));
      }
    })().catch(() => {});
    return { results, ended, close: () => abort.abort() };
  }
  async function ingest(table: string, records: object[], bucket?: string): Promise<number> {
    const query =
      "mutation($table: String!, $bucket: String, $records: [JSON!]!) { ingest(table: $table, bucket: $bucket, records: $records) { accepted } }";
    return (await run(query, { table, bucket, records })).ingest.accepted;
  }
  /** The fields of the visible records, oldest first. `args` are further arguments, as GraphQL text. */
  async function fields(table: string, args = ""): Promise<any[]> {
    const { records } = await run(
      `{ records(table: "${table}", order: OLDEST_FIRST, first: 1000, ${args}) { nodes { fields } } }`,
    );
    return records.nodes.map((node: any) => node.fields);
  }
  return { url, token: token!, headers, send, run, refusal, subscribe, ingest, fields };
}

/** What an administrator sets up, through the API. */
export function administer(admin: Client) {
  let made = 0;
  const create = async (type: string, input: object, selection = "id", field = `create${type}`) =>
    (
      await admin.run(
        `mutation($input: ${field === "bindPolicy" ? "BindPolicy" : `Create${type}`}Input!) { made: ${field}(input: $input) { ${selection} } }`,
        { input },
      )
    ).made;

  async function bind(
    group: string,
    { statements, policy, boundaries = [], parameters }: TestBinding,
  ): Promise<string> {
    const name = policy ?? `policy-${++made}`;
    if (!policy) await create("Policy", { name, statements });
    const names = [];
    for (const conditions of boundaries)
      names.push((await create("Boundary", { name: `boundary-${++made}`, conditions }, "name")).name);
    return (await create("Binding", { group, policy: name, boundaries: names, parameters }, "id", "bindPolicy")).id;
  }
  /** A new user with a group of the same name. A string stands for a policy's text. */
  async function user(bindings: (string | TestBinding)[] = [], name = `user-${++made}`) {
    await create("Group", { name });
    await create("User", { name, groups: [name] });
    const bindingIds = [];
    for (const binding of bindings)
      bindingIds.push(await bind(name, typeof binding === "string" ? { statements: binding } : binding));
    const { id, secret } = await create("Token", { user: name }, "id secret");
    return { ...clientFor(admin.url, secret), name, bindingIds, tokenId: id as string };
  }
  const bucket = (name: string, more: object = {}) =>
    create("Bucket", { name, table: "logs", ...more }, "name version");
  return { create, bind, user, bucket };
}

/** A real server on a database of its own, a distributed one if PAIL_TEST_CITUS_URL is set. The caller closes it. */
export async function startTestServer(options: Partial<ServerOptions> = {}) {
  const database = options.databaseUrl ? undefined : await (CITUS_URL ? createDistributedDatabase() : createDatabase());
  const databaseUrl = options.databaseUrl ?? database!.url;
  const server = await startServer({
    host: "127.0.0.1",
    port: 0,
    adminToken: ADMIN_TOKEN,
    preparedStatements,
    ...options,
    databaseUrl,
  });
  const admin = clientFor(server.url, ADMIN_TOKEN);
  return {
    url: server.url,
    databaseUrl,
    admin,
    anonymous: clientFor(server.url),
    ...administer(admin),
    async close() {
      await server.close();
      await database?.drop();
    },
  };
}

/** One server for a test file. Its properties are there once the tests run. */
export function useServer(options?: Partial<ServerOptions>) {
  const server = {} as TestServer;
  beforeAll(async () => void Object.assign(server, await startTestServer(options)));
  afterAll(() => server.close());
  return server;
}

export function daysAgo(days: number) {
  return new Date(Date.now() - days * 86_400_000).toISOString();
}
