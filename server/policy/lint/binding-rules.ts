import type { RuleInfo } from "./rule.js";

export const BINDING_RULES: readonly RuleInfo[] = [];
