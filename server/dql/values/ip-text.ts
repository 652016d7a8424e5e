import type { IpAddress } from "./value.js";

/** Formats an address in its usual form. For IPv6, that is the one of RFC 5952. */
export function formatIp({ version, bits }: IpAddress): string {
  if (version === 4) return [24n, 16n, 8n, 0n].map((shift) => (bits >> shift) & 0xffn).join(".");
  const groups = Array.from({ length: 8 }, (_, index) => ((bits >> BigInt(112 - 16 * index)) & 0xffffn).toString(16));
  const text = `:${groups.join(":")}:`;
  const longestZeros = (text.match(/:(?:0:){2,}/g) ?? []).sort((left, right) => right.length - left.length)[0];
  return (longestZeros ? text.replace(longestZeros, "::") : text).replace(/^:(?!:)|(?<!:):$/g, "");
}
