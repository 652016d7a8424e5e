import { type Catalog, GLOBAL_ATTRIBUTES, type OperatorsByAttribute } from "../server/policy/catalog/catalog.js";
import { allCatalogAttributes } from "../server/policy/lint/catalog-lookups.js";

/**
 * Returns the attributes, with their operators, that every one of these permissions accepts. The global attributes are
 * always included. If none of the permissions is known, as in a boundary, it returns those that any permission accepts.
 */
export function commonAttributes(permissions: readonly string[], catalog: Catalog): OperatorsByAttribute {
  const [first = allCatalogAttributes(catalog), ...others] = permissions.flatMap((name) => catalog.get(name) ?? []);
  const shared = [...first].flatMap(([attribute, operators]) => {
    const common = operators.filter((operator) => others.every((other) => other.get(attribute)?.includes(operator)));
    return common.length > 0 ? [[attribute, common] as const] : [];
  });
  return new Map([...shared, ...GLOBAL_ATTRIBUTES]);
}
