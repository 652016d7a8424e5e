/**
 * Wraps the schema's resolvers with the limits that depend on variables or on the data. They then hold for every field,
 * including one that is added later, and in both executors.
 *
 * - A root field has its arguments checked, and waits for its user's turn on the event loop.
 * - A query of management objects also waits for its user's turn on Prisma's connections, and counts what it read.
 * - A list counts the values that it will add to the response. For example, `nodes { id bucket }` counts 2,000 for a
 *   page of 1,000 records, whether `first` was a literal or a variable.
 */
import {
  defaultFieldResolver,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getNullableType,
  isIntrospectionType,
  isListType,
  isObjectType,
  Kind,
  type SelectionNode,
} from "graphql";
import type { ResolverContext } from "./builder.js";

type Field = GraphQLField<unknown, ResolverContext>;
type Resolver = GraphQLFieldResolver<unknown, ResolverContext>;

/** The queries that read through the connection pools, which have fair queues of their own. */
const DATA_QUERIES: ReadonlySet<string> = new Set([
  "dql",
  "entities",
  "fields",
  "fieldValues",
  "records",
  "summarize",
  "views",
]);

/** This reaches the longest texts of a result, such as `bindings[0].boundaries[0].boundary.conditions`. */
const RELATION_DEPTH = 5;

export function withResolverLimits(schema: GraphQLSchema): GraphQLSchema {
  for (const field of Object.values(schema.getQueryType()?.getFields() ?? {})) {
    const resolve = field.resolve ?? defaultFieldResolver;
    field.resolve = checkingArguments(
      field,
      DATA_QUERIES.has(field.name) ? inTurn(resolve) : asManagementRead(resolve),
    );
  }
  for (const field of Object.values(schema.getMutationType()?.getFields() ?? {}))
    field.resolve = checkingArguments(field, inTurn(field.resolve ?? defaultFieldResolver));
  for (const field of Object.values(schema.getSubscriptionType()?.getFields() ?? {}))
    field.subscribe = checkingArguments(field, field.subscribe ?? defaultFieldResolver);
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values(type.getFields()))
      if (isListType(getNullableType(field.type)))
        field.resolve = countingValues(field.resolve ?? defaultFieldResolver);
  }
  return schema;
}

function checkingArguments(field: Field, resolve: Resolver): Resolver {
  return (source, args, context, info) => {
    context.argumentLimiter.check(field.args, args);
    return resolve(source, args, context, info);
  };
}

/** The first root field runs at once, which keeps a plain page quick. */
function inTurn(resolve: Resolver): Resolver {
  return (source, args, context, info) =>
    context.rootFieldsStarted++ === 0
      ? resolve(source, args, context, info)
      : context.session.takeTurn().then(() => resolve(source, args, context, info));
}

function asManagementRead(resolve: Resolver): Resolver {
  return (source, args, context, info) => {
    const { db, signal, takeTurn, responseBudget } = context.session;
    async function read(): Promise<unknown> {
      await takeTurn();
      const result = await resolve(source, args, context, info);
      responseBudget.countRead(textLength(result, RELATION_DEPTH));
      return result;
    }
    return db.queueManagementRead(read, signal);
  };
}

/** Adds up the lengths of the strings in a value, down to `depth` levels of nesting. */
function textLength(value: unknown, depth: number): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null || depth === 0) return 0;
  return Object.values(value).reduce((sum: number, member) => sum + textLength(member, depth - 1), 0);
}

/** This fails with a rejected promise and never by throwing, for the reason that relation-loader.ts gives. */
function countingValues(resolve: Resolver): Resolver {
  return (source, args, context, info) => {
    function count(list: unknown): unknown {
      if (!Array.isArray(list) || list.length === 0) return list;
      try {
        context.session.responseBudget.countValues(list.length * countLeaves(info.fieldNodes, info.fragments));
        return list;
      } catch (error) {
        return Promise.reject(error);
      }
    }
    const resolved = resolve(source, args, context, info);
    return isThenable(resolved) ? Promise.resolve(resolved).then(count) : count(resolved);
  };
}

/** Prisma's results have a `then` method, but are not Promises. */
function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

function countLeaves(selections: readonly SelectionNode[], fragments: GraphQLResolveInfo["fragments"]): number {
  let leaves = 0;
  for (const selection of selections) {
    const { selectionSet } =
      (selection.kind === Kind.FRAGMENT_SPREAD ? fragments[selection.name.value] : selection) ?? {};
    leaves += selectionSet ? countLeaves(selectionSet.selections, fragments) : 1;
  }
  return leaves;
}
