/**
 * Pail's session settings reach only the coordinator, and Citus sends each query to the workers as SQL text. A worker
 * with another default can therefore read that text differently. For example, with `standard_conforming_strings = off`
 * it drops the backslash from a policy's value. So Pail refuses such a cluster, rather than give a wrong answer.
 */
import { type Connection, connectChecked } from "../connection.js";
import { IS_DISTRIBUTED_SQL } from "./detect.js";
import { formatWorkerAddress, type WorkerAddress } from "./workers.js";

/** The settings that can change an answer. `accepts` tests the worker's value, and `usual` is PostgreSQL's default. */
const WORKER_SETTINGS: readonly { name: string; usual: string; accepts(value: string): boolean }[] = [
  { name: "standard_conforming_strings", usual: "on", accepts: (value) => value === "on" },
  { name: "array_nulls", usual: "on", accepts: (value) => value === "on" },
  { name: "transform_null_equals", usual: "off", accepts: (value) => value === "off" },
  { name: "gin_fuzzy_search_limit", usual: "0", accepts: (value) => value === "0" },
  { name: "extra_float_digits", usual: "1", accepts: (value) => Number(value) > 0 },
  { name: "DateStyle", usual: "ISO", accepts: (value) => value.startsWith("ISO") },
];

/** Throws if a worker has such a setting. A worker that does not answer is passed over, as it answers no query either. */
export async function checkWorkerSettings(client: Connection): Promise<void> {
  const values = WORKER_SETTINGS.map(({ name }) => `current_setting('${name}')`).join(", ");
  const { rows } = await client.withSettings(() =>
    client.query<WorkerAddress & { result: string }>(
      "SELECT nodename AS host, nodeport AS port, result FROM run_command_on_workers($1) WHERE success",
      [`SELECT json_build_array(${values})`],
    ),
  );
  const problems = rows.flatMap((worker) => {
    const actual: string[] = JSON.parse(worker.result);
    return WORKER_SETTINGS.flatMap(({ name, usual, accepts }, index) =>
      accepts(actual[index] ?? "")
        ? []
        : `The worker ${formatWorkerAddress(worker)} has ${name} = ${actual[index]}. Set it to ${usual} there.`,
    );
  });
  if (problems.length > 0)
    throw new Error(["A setting of a Citus worker would make queries give wrong answers.", ...problems].join("\n"));
}

/** Checks the workers of a database that has the Citus extension, if its records are distributed. */
export async function checkWorkersOfDatabase(databaseUrl: string): Promise<void> {
  const client = await connectChecked(databaseUrl);
  try {
    const { rowCount } = await client.withSettings(() => client.query(IS_DISTRIBUTED_SQL));
    if (rowCount) await checkWorkerSettings(client);
  } finally {
    await client.end();
  }
}
