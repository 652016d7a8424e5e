/**
 * Says schema.prisma and a database as the same kind of sentences, and compares them. `prisma migrate diff` would need
 * the native schema engine. Like Prisma, this leaves out what a schema cannot say: partitions, collations, CHECK
 * constraints, partial and expression indexes, and the expression of a generated column.
 */
import { getDMMF } from "@prisma/get-dmmf";
import { runSql } from "../support/database.js";

const TYPES = {
  String: "text",
  Int: "int4",
  BigInt: "int8",
  Float: "float8",
  Boolean: "bool",
  Json: "jsonb",
  Bytes: "bytea",
  DateTime: "timestamp(3)",
};
const ACTIONS = { Cascade: "c", Restrict: "r", NoAction: "a", SetNull: "n", SetDefault: "d" };

const sqlName = (thing) => thing.dbName ?? thing.name;

function defaultOf({ default: value }) {
  if (typeof value !== "object") return value === undefined ? "none" : String(value);
  if (value.name === "dbgenerated") return value.args[0] ?? "generated";
  // The client fills in the others, such as uuid().
  return { now: "CURRENT_TIMESTAMP", autoincrement: "serial" }[value.name] ?? "none";
}

function describeSchema(schema: string) {
  // The DMMF omits Unsupported fields, so they pass through it as strings that name their type.
  const result: any = getDMMF({ datamodel: schema.replace(/Unsupported\("(.+?)"\)(.*)/g, "String$2 /// sql:$1") });
  if (!result.datamodel) throw result.error;
  const { models, enums, indexes } = result.datamodel;
  const named = (list, name) => list.find((each) => each.name === name);
  const columns = (model, names) => names.map((name) => sqlName(named(model.fields, name))).join(",");

  function typeOf({ kind, type, nativeType, documentation }) {
    if (kind === "enum") return sqlName(named(enums, type));
    if (nativeType) return nativeType[0].toLowerCase() + (nativeType[1].length > 0 ? `(${nativeType[1]})` : "");
    return /sql:(.+)$/.exec(documentation ?? "")?.[1] ?? TYPES[type];
  }

  function describeField(model, field) {
    if (field.kind !== "object") {
      const type = `${typeOf(field)}${field.isList ? "[]" : ""}${field.isRequired && !field.isList ? " not null" : ""}`;
      return `column ${sqlName(model)}.${sqlName(field)} ${type} default ${defaultOf(field)}`;
    }
    if (!field.relationFromFields?.length) return [];
    const target = named(models, field.type);
    const from = `${sqlName(model)}(${columns(model, field.relationFromFields)})`;
    const to = `${sqlName(target)}(${columns(target, field.relationToFields)})`;
    const onDelete = ACTIONS[field.relationOnDelete ?? (field.isRequired ? "Restrict" : "SetNull")];
    return `foreign key ${from} to ${to} on delete ${onDelete} on update ${ACTIONS[field.relationOnUpdate ?? "Cascade"]}`;
  }

  function describeIndex(index) {
    const model = named(models, index.model);
    const names = index.fields.map((field) => field.name);
    return `${index.type} index ${sqlName(model)}(${columns(model, names)})`;
  }

  return [
    ...enums.map((each) => `enum ${sqlName(each)} ${each.values.map(sqlName)}`),
    ...models.flatMap((model) => model.fields.flatMap((field) => describeField(model, field))),
    ...indexes.map(describeIndex),
  ];
}

const columnsSql = (table: string, numbers: string) => `(
  SELECT string_agg(attname, ',' ORDER BY place) FROM unnest(${numbers}) WITH ORDINALITY AS keys (number, place)
  JOIN pg_attribute ON attrelid = ${table} AND attnum = number)`;

const DESCRIBE_DATABASE = `
  WITH own AS (
    SELECT oid, relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace
    AND relkind IN ('r', 'p') AND NOT relispartition AND relname <> '_prisma_migrations')
  SELECT format('enum %s %s', enumtypid::regtype, string_agg(enumlabel, ',' ORDER BY enumsortorder)) AS fact
  FROM pg_enum WHERE enumtypid IN (SELECT oid FROM pg_type WHERE typnamespace = current_schema()::regnamespace)
  GROUP BY enumtypid
  UNION ALL
  SELECT format('column %s.%s %s%s%s default %s', relname, attname, regexp_replace(typname, '^_(.*)', '\\1[]'),
    substring(format_type(atttypid, atttypmod) FROM '\\(.*\\)'), CASE WHEN attnotnull THEN ' not null' END,
    CASE WHEN attgenerated <> '' THEN 'generated' WHEN expression LIKE 'nextval(%' THEN 'serial'
      ELSE coalesce(regexp_replace(expression, '^''(.*)''::.*$', '\\1'), 'none') END)
  FROM own JOIN pg_attribute ON attrelid = own.oid AND attnum > 0 AND NOT attisdropped
  JOIN pg_type ON pg_type.oid = atttypid
  LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum, pg_get_expr(adbin, adrelid) AS expression
  UNION ALL
  SELECT format('%s index %s(%s)', CASE WHEN indisprimary THEN 'id' WHEN indisunique THEN 'unique' ELSE 'normal' END,
    relname, ${columnsSql("indrelid", "indkey")})
  FROM own JOIN pg_index ON indrelid = own.oid WHERE indpred IS NULL AND indexprs IS NULL
  UNION ALL
  SELECT format('foreign key %s(%s) to %s(%s) on delete %s on update %s', relname, ${columnsSql("conrelid", "conkey")},
    confrelid::regclass, ${columnsSql("confrelid", "confkey")}, confdeltype, confupdtype)
  FROM own JOIN pg_constraint ON conrelid = own.oid AND contype = 'f'`;

export async function findDrift(schema: string, url: string) {
  const declared = describeSchema(schema);
  const actual = (await runSql(url, DESCRIBE_DATABASE)).map((row) => row.fact);
  return [
    ...declared.filter((fact) => !actual.includes(fact)).map((fact) => `only in schema.prisma: ${fact}`),
    ...actual.filter((fact) => !declared.includes(fact)).map((fact) => `only in the migrations: ${fact}`),
  ];
}
