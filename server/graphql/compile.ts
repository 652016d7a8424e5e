/**
 * A second GraphQL executor, for `records` queries only. A page of 100 records has some 400 fields, and the general
 * executor spends more time on them than the database spends on the page.
 *
 * `compileQuery` walks a query once and builds a tree of closures. Each closure calls the schema's own resolver and
 * returns JSON text, so no result object is built. `{ records(table: "logs") { nodes { id } } }` becomes, in effect:
 *
 *     const writeNode = (record) => `{"id":${JSON.stringify(record.id)}}`;
 *     const connection = resolveRecords(undefined, { table: "logs" }, context);
 *     const nodes = await resolveNodes(connection, {}, context);
 *     return `{"records":{"nodes":[${nodes.map(writeNode).join(",")}]}}`;
 *
 * What it leaves out, and why that is safe:
 * - It does not validate. It is given only documents that Yoga has validated and found to be within the limits.
 * - It makes no access decision. The resolvers do, with the session of each request, just as they do under Yoga.
 * - Its `info` has only `fieldNodes` and `fragments`. No resolver of `records` or below it reads anything else.
 * - It does not turn a failed field into null. Every field below `records` that can fail is non-null up to the root, so
 *   the general executor would also discard the whole result.
 * - It declines a document with any directive, and does not support interfaces or unions.
 *
 * graphql-jit does the same job for any query, but version 0.8.7 overflows the stack on a variable of the recursive
 * type `Filter`, and fails on the bigints that stand for large integer literals.
 *
 * `collectFields` is internal to graphql-js, so package.json pins graphql to an exact version.
 * server/http/graphql/compiled-query-cache.ts decides when this executor runs, and test/http/compiled-queries.test.ts
 * checks that it does run and that its responses equal Yoga's.
 */
import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getArgumentValues,
  getOperationAST,
  getVariableValues,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  Kind,
  locatedError,
  visit,
} from "graphql";
import { collectFields, collectSubfields } from "graphql/execution/collectFields.js";
import type { ResolverContext } from "./builder.js";
import { stringifyWithRawJson } from "./raw-json.js";

type Variables = Record<string, unknown>;
/** JSON text. It is a promise only where a resolver was asynchronous. */
type JsonText = string | Promise<string>;
type Writer = (value: unknown, context: ResolverContext, variables: Variables) => JsonText;
/** The response keys from the root to a field, which an error in that field reports. */
type Path = readonly string[];

/**
 * Resolves to the response's `data` as JSON text, or to undefined if the variables are not valid. Rejects with a
 * GraphQLError if any field fails.
 */
export type CompiledQuery = (context: ResolverContext, variables: Variables) => Promise<string | undefined>;

/** Before you add a field here, check that the conditions at the top of this file hold for everything below it. */
const SUPPORTED_ROOT_FIELDS = new Set(["records", "__typename"]);

/** Compiles an operation of a valid document. Returns undefined if the operation needs the general executor. */
export function compileQuery(
  schema: GraphQLSchema,
  document: DocumentNode,
  operationName?: string | null,
): CompiledQuery | undefined {
  const operation = getOperationAST(document, operationName);
  const queryType = schema.getQueryType();
  if (operation?.operation !== "query" || !queryType || hasDirectives(document)) return undefined;
  const fragments: Record<string, FragmentDefinitionNode> = Object.create(null);
  for (const node of document.definitions)
    if (node.kind === Kind.FRAGMENT_DEFINITION) fragments[node.name.value] = node;
  const rootFields = collectFields(schema, fragments, {}, queryType, operation.selectionSet);
  if (![...rootFields.values()].every(([node]) => SUPPORTED_ROOT_FIELDS.has(node?.name.value ?? ""))) return undefined;

  function compileObject(type: GraphQLObjectType, fields: Map<string, readonly FieldNode[]>, path: Path): Writer {
    const fieldWriters = [...fields].map(([key, nodes]) => compileField(type, nodes, [...path, key]));
    return (source, context, variables) => {
      const members = fieldWriters.map((writeField) => writeField(source, context, variables));
      return joinJson("{", members, "}");
    };
  }

  /** The writer takes the parent object and returns `"key":value`. `nodes` are all the selections with that key. */
  function compileField(parent: GraphQLObjectType, nodes: readonly FieldNode[], path: Path): Writer {
    const node = nodes[0] as FieldNode;
    const prefix = `${JSON.stringify(path.at(-1))}:`;
    const definition = parent.getFields()[node.name.value];
    // In a valid document, the only field without a definition is `__typename`.
    if (!definition) return compileConstant(prefix + JSON.stringify(parent.name));
    const { resolve = (source) => source[definition.name] } = definition;
    const writeValue = compileValue(definition.type, nodes, path);
    const defaultArgs = node.arguments?.length ? undefined : getArgumentValues(definition, node);
    const info = { fieldNodes: nodes, fragments } as GraphQLResolveInfo;
    const reject = (error: unknown): Promise<never> => Promise.reject(locatedError(error, nodes, path));
    return (source, context, variables) => {
      try {
        context.session.responseBudget.countWritten(prefix.length);
        const args = defaultArgs ?? getArgumentValues(definition, node, variables);
        const resolved = resolve(source, args, context, info);
        const text =
          resolved instanceof Promise
            ? resolved.then((value) => writeValue(value, context, variables))
            : writeValue(resolved, context, variables);
        return typeof text === "string" ? prefix + text : text.then((json) => prefix + json, reject);
      } catch (error) {
        return reject(error);
      }
    };
  }

  function compileValue(type: GraphQLOutputType, nodes: readonly FieldNode[], path: Path): Writer {
    if (isNonNullType(type)) return compileNonNullValue(type.ofType, nodes, path);
    const write = compileNonNullValue(type, nodes, path);
    return (value, context, variables) => (value == null ? "null" : write(value, context, variables));
  }

  function compileNonNullValue(type: GraphQLOutputType, nodes: readonly FieldNode[], path: Path): Writer {
    if (isLeafType(type))
      return (value, { session }) => stringifyWithRawJson(type.serialize(value), session.responseBudget);
    if (isObjectType(type)) return compileObject(type, collectSubfields(schema, fragments, {}, type, nodes), path);
    if (!isListType(type)) throw new Error(`${type} is an abstract type.`);
    const writeItem = compileValue(type.ofType, nodes, path);
    return (list, context, variables) => {
      const items: JsonText[] = [];
      // Whatever exceeded the budget fails the whole query, so the remaining items are not needed.
      for (const item of list as unknown[])
        if (!context.session.responseBudget.isExceeded) items.push(writeItem(item, context, variables));
      return joinJson("[", items, "]");
    };
  }

  const writeData = compileObject(queryType, rootFields, []);
  return async (context, variables) => {
    const { coerced } = getVariableValues(schema, operation.variableDefinitions ?? [], variables, { maxErrors: 1 });
    return coerced && writeData(undefined, context, coerced);
  };
}

function compileConstant(text: string): Writer {
  return (_, { session }) => {
    try {
      session.responseBudget.countWritten(text.length);
      return text;
    } catch (error) {
      return Promise.reject(locatedError(error, undefined));
    }
  };
}

/** Joins the parts with commas, between brackets. Returns a promise only if one of the parts is a promise. */
function joinJson(open: string, parts: readonly JsonText[], close: string): JsonText {
  let text = "";
  for (const part of parts) {
    if (typeof part !== "string") return Promise.all(parts).then((texts) => open + texts.join(",") + close);
    text += text ? `,${part}` : part;
  }
  return open + text + close;
}

function hasDirectives(document: DocumentNode): boolean {
  let found = false;
  visit(document, {
    Directive() {
      found = true;
    },
  });
  return found;
}
