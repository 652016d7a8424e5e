/** Finds a claim in a token's payload by a name that may contain dots. */

import { isObject } from "../../core/storable.js";

/**
 * A dot can separate nested claims or be part of a claim's name. For example, `resource_access.logs.example.com.roles`
 * finds the roles in `{ "resource_access": { "logs.example.com": { "roles": […] } } }`.
 *
 * A claim with exactly this name comes first, and then the one for which every dot is a separator. Otherwise all the
 * claims that the name could mean are returned, and the caller must not choose among several.
 */
export function findClaims(payload: object, name: string): unknown[] {
  const parts = name.split(".");
  const found = findNested(payload, parts, 1);
  const preferred = found.find(({ depth }) => depth === 1) ?? found.find(({ depth }) => depth === parts.length);
  return (preferred ? [preferred] : found).map(({ value }) => value);
}

function findNested(parent: unknown, parts: readonly string[], depth: number): { value: unknown; depth: number }[] {
  if (!isObject(parent) && !Array.isArray(parent)) return [];
  return parts.flatMap((_, index) => {
    const key = parts.slice(0, index + 1).join(".");
    if (!Object.hasOwn(parent, key)) return [];
    const value: unknown = Reflect.get(parent, key);
    return index === parts.length - 1 ? [{ value, depth }] : findNested(value, parts.slice(index + 1), depth + 1);
  });
}
