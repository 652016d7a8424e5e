import { sourceText } from "../syntax/ast.js";
import type { JsonNode } from "./json-node.js";

/** Pairing compares every planned block with every written one. */
const MAX_BLOCKS = 200;

/**
 * Finds the written `policy` block from which each planned one comes. The planned blocks are a set, in an order of
 * their own, and the plan does not list dynamic blocks among the written ones at all.
 *
 * Planned blocks that look alike are interchangeable. They are paired with the written blocks that could look like
 * them, but only if there are exactly as many. Any other planned block gets no partner, and its ids stay unknown.
 *
 * `plannedId` returns the id that a written `id` argument has in the plan. That is null if Dynatrace has yet to assign
 * it, and undefined if the argument is too complex to tell.
 */
export function pairBlocks(
  planned: readonly JsonNode[],
  written: readonly JsonNode[],
  plannedId: (argument: JsonNode) => string | null | undefined,
): Map<JsonNode, JsonNode> {
  const pairs = new Map<JsonNode, JsonNode>();
  if (planned.length !== written.length || planned.length > MAX_BLOCKS) return pairs;
  const lookalikes = new Map<string, JsonNode[]>();
  for (const block of planned) {
    const text = block.expression ? sourceText(block.expression.span) : "";
    lookalikes.set(text, [...(lookalikes.get(text) ?? []), block]);
  }
  const sources = written.map((source) => ({ source, id: plannedId(source.get("id")) }));
  for (const blocks of lookalikes.values())
    for (const [index, block] of blocks.entries()) {
      const candidates = sources.filter(({ source, id }) => hasId(block, id) && couldProduce(source, block));
      const partner = candidates.length === blocks.length && candidates[index];
      if (partner) pairs.set(block, partner.source);
    }
  return pairs;
}

/** A policy may be named by its id or by its UUID, which is the first part of its id. */
function hasId(block: JsonNode, id: string | null | undefined): boolean {
  return id === undefined || block.get("id").string?.split("#-#")[0] === id?.split("#-#")[0];
}

/** Tells whether the parameters and the boundaries that are written in a block agree with those of a planned one. */
function couldProduce(source: JsonNode, block: JsonNode): boolean {
  const parameters = source.get("parameters");
  const planned = block.get("parameters");
  const constants = parameters.get("constant_value").properties;
  const parametersAgree =
    parameters.get("references").exists ||
    (constants.length === planned.properties.length &&
      constants.every(([name, { string }]) => string === undefined || string === planned.get(name).string));
  return parametersAgree && (source.get("boundaries").exists || block.get("boundaries").items.length === 0);
}
