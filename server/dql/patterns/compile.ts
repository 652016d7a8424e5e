import { notSupported } from "../errors.js";
import type { FunctionContext } from "../functions/definition.js";
import type { CompiledPattern } from "./pattern.js";

/** Compiles a DPL pattern. The span of a DqlError from here counts from the start of the pattern. */
export function compilePattern(_pattern: string, _context: FunctionContext): CompiledPattern {
  throw notSupported("command", "parse");
}
