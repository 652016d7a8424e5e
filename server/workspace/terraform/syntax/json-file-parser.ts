/**
 * Parses a file in HCL's JSON syntax, `.tf.json` or `.tfvars.json`, into the same tree as the native syntax. JSON does
 * not show which properties are blocks, so this module lists the block types that Pail reads.
 */
import { Text } from "../values/text.js";
import { type Block, type Body, type Expression, HclSyntaxError, type ParsedFile, type SourceSpan } from "./ast.js";
import { parseExpression, parseTemplate } from "./expression-parser.js";
import { parseJson } from "./json-parser.js";

/** These tables give the number of labels of each block type. */
const TOP_LEVEL_BLOCKS = new Map(
  Object.entries({ resource: 2, data: 2, module: 1, variable: 1, output: 1, locals: 0 }),
);
const RESOURCE_BLOCKS = new Map(
  Object.entries({ dynamic: 1, content: 0, policy: 0, permissions: 0, permission: 0, lifecycle: 0 }),
);

interface Property {
  name: string;
  nameSpan: SourceSpan;
  value: Expression;
}

export function parseJsonConfiguration(source: Text): ParsedFile {
  return catchingErrors((file) => {
    for (const { name, nameSpan, value } of properties(parseJson(source))) {
      const labelCount = TOP_LEVEL_BLOCKS.get(name);
      if (labelCount !== undefined) addBlocks(file, { type: name, labels: [], header: nameSpan }, labelCount, value);
    }
  });
}

/** In a file of variable values, strings are plain text and not templates. */
export function parseJsonVariables(source: Text): ParsedFile {
  return catchingErrors((file) => {
    for (const property of properties(parseJson(source))) file.attributes.set(property.name, property);
  });
}

function catchingErrors(fill: (file: ParsedFile) => void): ParsedFile {
  const file: ParsedFile = { attributes: new Map(), blocks: [], errors: [] };
  try {
    fill(file);
  } catch (error) {
    if (!(error instanceof HclSyntaxError)) throw error;
    file.errors.push(error);
  }
  return file;
}

/** Returns the properties of an object, except for `//`, which is a comment. */
function properties(object: Expression): Property[] {
  if (object.kind !== "object") throw new HclSyntaxError("Expected a JSON object here.", object.span);
  return object.items
    .map(({ key, value }) => ({ name: stringValue(key)?.value ?? "", nameSpan: key.span, value }))
    .filter(({ name }) => name !== "//");
}

function stringValue(expression: Expression): Text | undefined {
  return expression.kind === "literal" && expression.value instanceof Text ? expression.value : undefined;
}

/** A block is never a string or a list of strings, so these are arguments, even if they share a block type's name. */
function isStrings(value: Expression): boolean {
  return stringValue(value.kind === "tuple" ? (value.items[0] ?? value) : value) !== undefined;
}

/** Each label is one level of objects. At any level, an array stands for several blocks. */
function addBlocks(parent: Body, head: Omit<Block, keyof Body>, labelCount: number, content: Expression): void {
  if (content.kind === "literal" && content.value === null) return;
  if (content.kind === "tuple") {
    for (const item of content.items) addBlocks(parent, head, labelCount, item);
  } else if (head.labels.length < labelCount) {
    for (const { name, nameSpan, value } of properties(content))
      addBlocks(parent, { ...head, labels: [...head.labels, name], header: nameSpan }, labelCount, value);
  } else {
    const block: Block = { ...head, attributes: new Map(), blocks: [] };
    const hasBlocks = head.type === "resource" || RESOURCE_BLOCKS.has(head.type);
    for (const { name, nameSpan, value } of properties(content)) {
      const nestedLabels = hasBlocks && !isStrings(value) ? RESOURCE_BLOCKS.get(name) : undefined;
      if (nestedLabels !== undefined)
        addBlocks(block, { type: name, labels: [], header: nameSpan }, nestedLabels, value);
      else block.attributes.set(name, { name, nameSpan, value: attributeValue(head.type, name, value) });
    }
    parent.blocks.push(block);
  }
}

function attributeValue(blockType: string, name: string, value: Expression): Expression {
  const text = stringValue(value);
  const holdsExpression =
    (blockType === "variable" && name === "type") || (blockType === "dynamic" && name === "iterator");
  if (text && holdsExpression) return parseExpression(text);
  return blockType === "variable" ? value : withTemplates(value);
}

/** Parses every string in a JSON value as a template. */
function withTemplates(value: Expression): Expression {
  if (value.kind === "tuple") return { ...value, items: value.items.map(withTemplates) };
  if (value.kind === "object")
    return {
      ...value,
      items: value.items.map((item) => ({ key: withTemplates(item.key), value: withTemplates(item.value) })),
    };
  const text = stringValue(value);
  return text && /[$%]\{/.test(text.value) ? parseTemplate(text) : value;
}
