/**
 * Runs a repeated `records` query without the general executor, which spends more time on a page's 400 fields than
 * the database spends on the page. It calls the same resolvers, and writes their values straight into JSON text.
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
import type { Context } from "./builder.js";
import { stringifyResult } from "./raw-json.js";

type Variables = Record<string, unknown>;
type Text = string | Promise<string>;
type Write = (value: unknown, context: Context, variables: Variables) => Text;

/** Gives `data` as JSON text, or undefined if the variables are not valid. An error in any field rejects it whole. */
export type CompiledQuery = (context: Context, variables: Variables) => Promise<string | undefined>;

/** Below these, no resolver reads its `info`, and every field that can fail is non-null up to the root. */
const ROOT_FIELDS = new Set(["records", "__typename"]);
const NO_INFO = {} as GraphQLResolveInfo;

/** The document must be valid. Undefined if the operation needs the general executor. */
export function compileQuery(
  schema: GraphQLSchema,
  document: DocumentNode,
  name?: string | null,
): CompiledQuery | undefined {
  const operation = getOperationAST(document, name);
  const root = schema.getQueryType();
  if (operation?.operation !== "query" || !root || hasDirectives(document)) return undefined;
  const fragments: Record<string, FragmentDefinitionNode> = Object.create(null);
  for (const node of document.definitions)
    if (node.kind === Kind.FRAGMENT_DEFINITION) fragments[node.name.value] = node;
  const rootFields = collectFields(schema, fragments, {}, root, operation.selectionSet);
  if (![...rootFields.values()].every(([node]) => ROOT_FIELDS.has(node?.name.value ?? ""))) return undefined;

  function object(type: GraphQLObjectType, fields: Map<string, readonly FieldNode[]>, path: readonly string[]): Write {
    const members = [...fields].map(([key, nodes]) => field(type, nodes, [...path, key]));
    return (source, context, variables) =>
      joined(
        "{",
        members.map((write) => write(source, context, variables)),
        "}",
      );
  }

  function field(parent: GraphQLObjectType, nodes: readonly FieldNode[], path: readonly string[]): Write {
    const node = nodes[0] as FieldNode;
    const label = `${JSON.stringify(path.at(-1))}:`;
    const definition = parent.getFields()[node.name.value];
    // `__typename`
    if (!definition) return () => label + JSON.stringify(parent.name);
    const { resolve = (source) => source[definition.name] } = definition;
    const write = value(definition.type, nodes, path);
    const fixed = node.arguments?.length ? undefined : getArgumentValues(definition, node);
    const fail = (error: unknown): Promise<never> => Promise.reject(locatedError(error, nodes, path));
    return (source, context, variables) => {
      try {
        const resolved = resolve(source, fixed ?? getArgumentValues(definition, node, variables), context, NO_INFO);
        const text =
          resolved instanceof Promise
            ? resolved.then((done) => write(done, context, variables))
            : write(resolved, context, variables);
        return typeof text === "string" ? label + text : text.then((done) => label + done, fail);
      } catch (error) {
        return fail(error);
      }
    };
  }

  function value(declared: GraphQLOutputType, nodes: readonly FieldNode[], path: readonly string[]): Write {
    const type = isNonNullType(declared) ? declared.ofType : declared;
    let write: Write;
    if (isLeafType(type)) {
      write = (leaf) => stringifyResult(type.serialize(leaf));
    } else if (isListType(type)) {
      const item = value(type.ofType, nodes, path);
      write = (list, context, variables) =>
        joined(
          "[",
          (list as unknown[]).map((each) => item(each, context, variables)),
          "]",
        );
    } else if (isObjectType(type)) {
      write = object(type, collectSubfields(schema, fragments, {}, type, nodes), path);
    } else {
      throw new Error(`${type} is an abstract type.`);
    }
    return type === declared
      ? (given, context, variables) => (given == null ? "null" : write(given, context, variables))
      : write;
  }

  const write = object(root, rootFields, []);
  return async (context, given) => {
    const { coerced } = getVariableValues(schema, operation.variableDefinitions ?? [], given, { maxErrors: 1 });
    return coerced && write(undefined, context, coerced);
  };
}

function joined(open: string, parts: readonly Text[], close: string): Text {
  let text = "";
  for (const part of parts) {
    if (typeof part !== "string") return Promise.all(parts).then((done) => open + done.join(",") + close);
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
