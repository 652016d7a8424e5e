// Validates the console's GraphQL operations against the schema, and writes a typed constant for each. For example,
// `query Policy($name: String!) { policy(name: $name) { version } }` becomes:
//
//   export type PolicyResult = { policy: { version: number } | null };
//   export const PolicyQuery: Operation<PolicyResult, { name: string }> = { name: "Policy", text: "query Policy…" };
import {
  buildSchema,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isObjectType,
  parse,
  print,
  separateOperations,
  stripIgnoredCharacters,
  typeFromAST,
  validate,
} from "graphql";

/** Every other scalar, such as ID and DateTime, is a string. */
const SCALARS = { Int: "number", Float: "number", SafeInt: "number", Boolean: "boolean", JSON: "unknown" };

export function generateOperations(schemaText, operationsText) {
  const schema = buildSchema(schemaText);
  const document = parse(operationsText);
  const errors = validate(schema, document);
  if (errors.length > 0) throw new Error(`The console's operations do not match schema.graphql:\n${errors.join("\n")}`);

  function typeText(type, selectionSet) {
    if (!isNonNullType(type)) return `${nonNullText(type, selectionSet)} | null`;
    return nonNullText(type.ofType, selectionSet);
  }

  function nonNullText(type, selectionSet) {
    if (isListType(type)) return `Array<${typeText(type.ofType, selectionSet)}>`;
    if (isObjectType(type)) return selectionText(type, selectionSet);
    if (isInputObjectType(type)) return type.name;
    if (!isEnumType(type)) return SCALARS[type.name] ?? "string";
    const names = type.getValues().map(({ name }) => `"${name}"`);
    return names.join(" | ");
  }

  /** A field with a directive such as `@include` may be absent from the result. */
  function selectionText(type, { selections }) {
    const fields = selections
      .filter(({ kind }) => kind === "Field")
      .map(({ alias, name, directives, selectionSet }) => {
        const text = typeText(type.getFields()[name.value].type, selectionSet);
        return `${(alias ?? name).value}${directives.length > 0 ? "?" : ""}: ${text}`;
      });
    const fragments = selections.filter(({ kind }) => kind === "FragmentSpread").map(({ name }) => name.value);
    return [`{ ${fields.join("; ")} }`, ...fragments].join(" & ");
  }

  function inputsText(inputs) {
    const members = inputs.map(({ name, type, defaultValue }) => {
      const isRequired = isNonNullType(type) && defaultValue === undefined;
      return `${name}${isRequired ? "" : "?"}: ${typeText(type)}`;
    });
    return members.length > 0 ? `{ ${members.join("; ")} }` : "Record<string, never>";
  }

  const documents = separateOperations(document);
  function definitionText(definition) {
    const { kind, operation, selectionSet, typeCondition, variableDefinitions } = definition;
    const name = definition.name.value;
    if (kind === "FragmentDefinition")
      return `export type ${name} = ${selectionText(typeFromAST(schema, typeCondition), selectionSet)};`;
    const rootType = schema.getRootType(operation);
    const variables = variableDefinitions.map(({ variable, type, defaultValue }) => ({
      name: variable.name.value,
      type: typeFromAST(schema, type),
      defaultValue,
    }));
    const value = JSON.stringify({ name, text: stripIgnoredCharacters(print(documents[name])) });
    return `export type ${name}Result = ${selectionText(rootType, selectionSet)};
export const ${name}${rootType.name}: Operation<${name}Result, ${inputsText(variables)}> = ${value};`;
  }

  const inputTypes = Object.values(schema.getTypeMap()).filter(isInputObjectType);
  return [
    "// The build generates this file from api/operations.graphql and schema.graphql.",
    'import type { Operation } from "../api/operation.js";',
    ...inputTypes.map((type) => `export type ${type.name} = ${inputsText(Object.values(type.getFields()))};`),
    ...document.definitions.map(definitionText),
  ].join("\n\n");
}
