import type { Signature } from "./definition.js";

/** Writes a signature as the manual and the editor show it, as in `round(expression [, decimals:])`. */
export function signatureText({ name, parameters }: Signature): string {
  const parts = parameters.map((parameter, index) => {
    const separator = index === 0 ? "" : ", ";
    if (parameter.repeated) return `${separator}${parameter.name}, …`;
    return parameter.optional ? ` [${separator}${parameter.name}:]` : separator + parameter.name;
  });
  return `${name}(${parts.join("").trimStart()})`;
}
