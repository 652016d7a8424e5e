// ClickHouse, in this process. It gets the records in two tables, and is credited with the better one for each question.
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { install } from "./install.mjs";

/**
 * The JSON type is the quickest for aggregates, and a Map for a search in all fields. `text` and `number` give the SQL
 * for a field, and `search` the condition that some value contains a text.
 */
const TABLES = [
  {
    name: "logs_json",
    fieldsType: "JSON",
    text: (field) => `fields.\`${field}\`.:String`,
    number: (field) => `accurateCastOrNull(fields.\`${field}\`, 'Float64')`,
  },
  {
    name: "logs_map",
    fieldsType: "Map(LowCardinality(String), String)",
    text: (field) => `fields['${field}']`,
    number: (field) => `toFloat64OrNull(fields['${field}'])`,
    search: (
      text,
    ) => `(positionCaseInsensitive(content, '${text}') > 0 OR positionCaseInsensitive(context, '${text}') > 0
      OR arrayExists(value -> positionCaseInsensitive(value, '${text}') > 0, mapValues(fields)))`,
  },
];

function load(query, file, batches) {
  query("CREATE DATABASE bench");
  for (const { name, fieldsType } of TABLES) {
    query(`CREATE TABLE bench.${name} (
        timestamp DateTime64(3, 'UTC') CODEC(Delta, ZSTD), context LowCardinality(String) CODEC(ZSTD),
        content String CODEC(ZSTD), fields ${fieldsType} CODEC(ZSTD))
      ENGINE = MergeTree ORDER BY (toStartOfHour(timestamp), context, timestamp)`);
  }
  for (const batch of batches) {
    const lines = batch.map(({ timestamp, content, "dt.security_context": context, ...fields }) =>
      JSON.stringify({ timestamp: timestamp.slice(0, -1), context, content, fields }),
    );
    writeFileSync(file, lines.join("\n"));
    for (const { name } of TABLES) query(`INSERT INTO bench.${name} FROM INFILE '${file}' FORMAT JSONEachRow`);
  }
  for (const { name } of TABLES) query(`OPTIMIZE TABLE bench.${name} FINAL`);
}

/** A folder that an earlier run has loaded is used as it is. */
export function openClickHouse(folder, batches) {
  const { Session } = createRequire(install("clickhouse"))("chdb");
  const stamp = join(folder, "loaded");
  const isLoaded = existsSync(stamp);
  if (!isLoaded) rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const session = new Session(join(folder, "data"));
  const query = (sql) =>
    session
      .query(sql, "JSONCompactEachRow")
      .split("\n")
      .filter(Boolean)
      .map((row) => JSON.parse(row));
  if (!isLoaded) load(query, join(folder, "batch.jsonl"), batches);
  writeFileSync(stamp, "");
  const sizes = query("SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND database = 'bench' GROUP BY table");

  return {
    tables: TABLES.map((table) => ({ ...table, name: `bench.${table.name}` })),
    query,
    bytesOnDisk: Math.min(...sizes.map(Number)),
    close: () => session.close(),
  };
}
