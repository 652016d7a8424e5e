/**
 * Finds the conditions whose attribute or operator the catalogue does not list. Four rules divide the results:
 *
 *                        an error                a warning
 *   unknown attribute    unsupported-condition   unlisted-condition
 *   unknown operator     unsupported-operator    unlisted-operator
 */
import {
  type Catalog,
  ENFORCED_PERMISSIONS,
  GLOBAL_ATTRIBUTES,
  type OperatorsByAttribute,
} from "../catalog/catalog.js";
import type { Condition, Operator, PolicyStatement } from "../syntax/ast.js";
import { allCatalogAttributes, isStorageOrPailName } from "./catalog-lookups.js";

export interface UnsupportedCondition {
  condition: Condition;
  /** The permission that does not support the condition. Absent in a boundary. */
  permission?: string;
  /** The attributes that are supported in this place, besides the global ones. */
  attributes: OperatorsByAttribute;
  /** The operators that the condition's attribute supports here. Absent if the attribute itself is unsupported. */
  operators?: readonly Operator[];
  /** True if Pail would have to enforce the condition. Otherwise the catalogue may just be out of date. */
  isError: boolean;
}

/** Returns at most one result for each condition, even if several of its statement's permissions do not support it. */
export function findUnsupportedInPolicy(
  statements: readonly PolicyStatement[],
  catalog: Catalog,
): UnsupportedCondition[] {
  return statements.flatMap(({ permissions, conditions }) => {
    if (conditions.length === 0) return [];
    const known = [...new Set(permissions.map((name) => name.text))].filter((name) => catalog.has(name));
    // Enforced permissions come first, so that a warning never takes the place of an error.
    known.sort((a, b) => Number(ENFORCED_PERMISSIONS.has(b)) - Number(ENFORCED_PERMISSIONS.has(a)));
    return conditions.flatMap((condition) => {
      for (const permission of known) {
        if (isMeantForAnotherPermission(condition, permission, known, catalog)) continue;
        const unsupported = checkCondition(condition, catalog.get(permission) ?? new Map());
        if (unsupported) return [{ ...unsupported, permission, isError: ENFORCED_PERMISSIONS.has(permission) }];
      }
      return [];
    });
  });
}

/**
 * Dynatrace's documentation has statements such as `ALLOW app-engine:edge-connects:write, oauth2:clients:manage WHERE
 * oauth2:scopes = "…"`, in which one permission takes no conditions at all, and the condition is for another.
 */
function isMeantForAnotherPermission(
  { attribute }: Condition,
  permission: string,
  permissions: readonly string[],
  catalog: Catalog,
): boolean {
  const service = (name: string): string | undefined => name.split(":")[0];
  return (
    !ENFORCED_PERMISSIONS.has(permission) &&
    catalog.get(permission)?.size === 0 &&
    service(permission) !== service(attribute.text) &&
    permissions.some((other) => catalog.get(other)?.has(attribute.text))
  );
}

/** A boundary can be bound with any policy, so its condition is supported if some permission supports it. */
export function findUnsupportedInBoundary(conditions: readonly Condition[], catalog: Catalog): UnsupportedCondition[] {
  return conditions.flatMap((condition) => {
    const unsupported = checkCondition(condition, allCatalogAttributes(catalog));
    if (!unsupported) return [];
    // A misspelt attribute applies to no permission and so restricts nothing, which makes it an error. The exception is
    // an attribute of another service, which may simply be newer than the catalogue.
    const { text } = condition.attribute;
    const ofOtherService = /^[\w.-]+:[\w.:-]+$/.test(text) && !isStorageOrPailName(text) && !/^global:/i.test(text);
    return [{ ...unsupported, isError: unsupported.operators !== undefined || !ofOtherService }];
  });
}

/** Returns undefined if the condition is supported. */
function checkCondition(
  condition: Condition,
  attributes: OperatorsByAttribute,
): Omit<UnsupportedCondition, "isError"> | undefined {
  const { attribute, operator } = condition;
  const operators = GLOBAL_ATTRIBUTES.get(attribute.text) ?? attributes.get(attribute.text);
  const isSupported = operators !== undefined && (!operator || operators.includes(operator.kind));
  return isSupported ? undefined : { condition, attributes, operators };
}
