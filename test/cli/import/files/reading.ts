import type { ReadOptions } from "../../../../server/cli/import/files/entry.js";
import { readFileRecords } from "../../../../server/cli/import/files/read.js";

/** Reads a file whose bytes arrive in pieces of `size`. */
export async function read(name: string, content: string | Buffer, options: ReadOptions = {}, size = 65_536) {
  const bytes = Buffer.from(content);
  async function* pieces() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  const reading = await readFileRecords(name, pieces(), options);
  const items = [];
  for await (const some of reading.items) items.push(...some);
  return {
    format: reading.format,
    json: items.flatMap((item) => ("json" in item ? item.json : [])),
    records: items.flatMap((item): any => ("json" in item ? [JSON.parse(item.json)] : [])),
    bad: items.flatMap((item) => ("problem" in item ? item : [])),
    notes: [...reading.notes.values()].join("\n"),
  };
}

export async function recordsOf(...args: Parameters<typeof read>) {
  const { records, bad } = await read(...args);
  if (bad[0]) throw new Error(`Line ${bad[0].line}: ${bad[0].problem}`);
  return records;
}
