import { type Attributes, type Catalog, GLOBAL_ATTRIBUTES } from "../server/policy/catalog/catalog.js";
import { everyAttribute } from "../server/policy/lint/vocabulary.js";

/** The attributes and operators that all these permissions take. With none known, as in a boundary: those of any. */
export function attributesFor(permissions: readonly string[], catalog: Catalog): Attributes {
  const [first = everyAttribute(catalog), ...others] = permissions.flatMap((name) => catalog.get(name) ?? []);
  const shared = [...first].flatMap(([attribute, operators]) => {
    const common = operators.filter((operator) => others.every((other) => other.get(attribute)?.includes(operator)));
    return common.length > 0 ? [[attribute, common] as const] : [];
  });
  return new Map([...shared, ...GLOBAL_ATTRIBUTES]);
}
