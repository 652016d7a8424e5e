import type { Client } from "../support/server.js";

export const TEAM_A = `ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:dt.security_context = "team-a";`;

/** A third of them are team-a's. */
export function logs(count: number, from = 0) {
  return Array.from({ length: count }, (_, index) => ({
    n: from + index,
    content: `line ${from + index} of the log`,
    "dt.security_context": `team-${"abc"[(from + index) % 3]}`,
  }));
}

export async function countOf(client: Client, args = ""): Promise<number> {
  return (await client.run(`{ records(table: "logs", ${args}) { totalCount } }`)).records.totalCount;
}

export function tailed({ results }: { results: any[] }): number[] {
  return results.flatMap(({ data }) => data?.tail.map((record: any) => record.fields.n) ?? []);
}
