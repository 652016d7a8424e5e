/** Where a text's names and operators depart from the catalogue. Each departure is an error or a warning, by rule. */
import { type Attributes, type Catalog, ENFORCED_PERMISSIONS, GLOBAL_ATTRIBUTES } from "../catalog/catalog.js";
import { TABLES } from "../catalog/tables.js";
import type { Condition, Name, Operator } from "../syntax/ast.js";
import type { Context } from "./rule.js";

const PERMISSION = /^[\w.-]+:[\w.-]+:[\w.-]+$/;

export function isWellFormedPermission(name: string): boolean {
  return PERMISSION.test(name);
}

/** Pail knows every name of these services. Letter case is ignored, or `DENY Storage:…` would be stored and deny nothing. */
export function inOwnService(name: string): boolean {
  return /^(storage|pail):/i.test(name);
}

export function* unknownPermissions({ statements, catalog }: Context): Iterable<Name> {
  for (const { permissions } of statements) {
    for (const name of permissions) if (!catalog.has(name.text)) yield name;
  }
}

export interface Misfit {
  condition: Condition;
  /** Absent in a boundary. */
  permission?: string;
  /** The attributes that could stand there, besides the global ones. */
  attributes: Attributes;
  /** What the attribute takes there; absent if it cannot stand there at all. */
  operators?: readonly Operator[];
  /** Whether Pail would have to enforce it, and so refuses it. */
  refused: boolean;
}

const misfitsByContext = new WeakMap<Context, Misfit[]>();

/** At most one for each condition. */
export function misfits(context: Context): Misfit[] {
  const found = misfitsByContext.get(context) ?? (context.syntax.kind === "policy" ? inPolicy : inBoundary)(context);
  misfitsByContext.set(context, found);
  return found;
}

function inPolicy({ statements, catalog }: Context): Misfit[] {
  return statements.flatMap(({ permissions, conditions }) => {
    if (conditions.length === 0) return [];
    const known = [...new Set(permissions.map((name) => name.text))].filter((name) => catalog.has(name));
    known.sort((a, b) => Number(ENFORCED_PERMISSIONS.has(b)) - Number(ENFORCED_PERMISSIONS.has(a)));
    return conditions.flatMap((condition) => {
      for (const permission of known) {
        const misfit = misfitOf(condition, catalog.get(permission) ?? new Map());
        if (misfit) return [{ ...misfit, permission, refused: ENFORCED_PERMISSIONS.has(permission) }];
      }
      return [];
    });
  });
}

function inBoundary({ conditions, catalog }: Context): Misfit[] {
  return conditions.flatMap((condition) => {
    const misfit = misfitOf(condition, everyAttribute(catalog));
    if (!misfit) return [];
    // A misspelt attribute applies to nothing and so restricts nothing. Only another service's may just be new.
    const { text } = condition.attribute;
    const foreign = /^[\w.-]+:[\w.:-]+$/.test(text) && !inOwnService(text) && !/^global:/i.test(text);
    return [{ ...misfit, refused: misfit.operators !== undefined || !foreign }];
  });
}

function misfitOf(condition: Condition, attributes: Attributes): Omit<Misfit, "refused"> | undefined {
  const { attribute, operator } = condition;
  const operators = GLOBAL_ATTRIBUTES.get(attribute.text) ?? attributes.get(attribute.text);
  return operators && (!operator || operators.includes(operator.kind))
    ? undefined
    : { condition, attributes, operators };
}

const attributesByCatalog = new WeakMap<Catalog, Attributes>();

/** Each attribute, with every operator that some permission takes for it. */
export function everyAttribute(catalog: Catalog): Attributes {
  const cached = attributesByCatalog.get(catalog);
  if (cached) return cached;
  const all = new Map<string, readonly Operator[]>();
  for (const attributes of new Set(catalog.values())) {
    for (const [name, operators] of attributes) all.set(name, [...new Set([...(all.get(name) ?? []), ...operators])]);
  }
  attributesByCatalog.set(catalog, all);
  return all;
}

const tablesByCatalog = new WeakMap<Catalog, ReadonlyMap<string, string>>();

/** Each table that has buckets, with its read permission: Pail's own, then those that only Grail stores. */
export function tableNames(catalog: Catalog): ReadonlyMap<string, string> {
  const cached = tablesByCatalog.get(catalog);
  if (cached) return cached;
  const tables = new Map(TABLES.flatMap((table) => (table.bucket ? [[table.name, table.readPermission]] : [])));
  for (const [permission, attributes] of catalog) {
    const name = /^storage:(.+):read$/.exec(permission)?.[1];
    if (name && attributes.has("storage:bucket-name") && !ENFORCED_PERMISSIONS.has(permission))
      tables.set(name, permission);
  }
  tablesByCatalog.set(catalog, tables);
  return tables;
}
