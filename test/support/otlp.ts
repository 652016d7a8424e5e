import { isObject } from "../../server/core/storable.js";
import type { Client } from "./server.js";

/** An OTLP/JSON value. An object whose one key ends in "Value" is one already. */
export function anyValue(value: any): object {
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "number") return { doubleValue: value };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  const ready = isObject(value) && Object.keys(value)[0]?.endsWith("Value");
  return ready ? value : { kvlistValue: { values: attributes(value) } };
}

export function attributes(fields: object) {
  return Object.entries(fields).map(([key, value]) => ({ key, value: anyValue(value) }));
}

export function logsRequest(resource: object, ...logRecords: object[]) {
  return { resourceLogs: [{ resource: { attributes: attributes(resource) }, scopeLogs: [{ logRecords }] }] };
}

export function line(content: unknown, fields: object = {}) {
  return { body: anyValue(content), attributes: attributes(fields) };
}

/** A length-delimited protobuf field, written by its number and without Pail's descriptors. */
export function field(number: number, ...parts: (Uint8Array | string)[]): Buffer {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length = [];
  for (let rest = content.length; length.length === 0 || rest > 0; rest >>= 7)
    length.push((rest & 127) | (rest > 127 ? 128 : 0));
  return Buffer.concat([Buffer.from([number * 8 + 2, ...length]), content]);
}

/** A bigint is a fixed64, and a number a double. */
export function fixed(number: number, value: bigint | number): Buffer {
  const bytes = Buffer.alloc(9, number * 8 + 1);
  if (typeof value === "bigint") bytes.writeBigUInt64LE(BigInt.asUintN(64, value), 1);
  else bytes.writeDoubleLE(value, 1);
  return bytes;
}

/** Bytes go as protobuf, and anything else as JSON. */
export async function post(client: Client, signal: string, body: unknown, headers: object = {}) {
  const binary = body instanceof Uint8Array;
  const response = await fetch(`${client.url}/v1/${signal}`, {
    method: "POST",
    headers: { ...client.headers, ...(binary && { "content-type": "application/x-protobuf" }), ...headers },
    body: binary || typeof body === "string" ? (body as any) : JSON.stringify(body),
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const isJson = response.headers.get("content-type") === "application/json";
  return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(String(bytes)) : bytes };
}

export async function entitiesOf(client: Client, view: string, name: string): Promise<any[]> {
  const { entities } = await client.run(`{ entities(view: "${view}", first: 1000) { nodes { id name fields } } }`);
  return entities.nodes.filter((node: any) => node.name === name);
}
