/** Reads IP addresses from text, and the functions on them. */
import { IpAddress } from "../values/value.js";
import type { ScalarFunction } from "./definition.js";
import { optional, required } from "./parameters.js";

const MAX_ADDRESS_LENGTH = 45;

export function parseIp(text: string): IpAddress | null {
  if (text.length > MAX_ADDRESS_LENGTH) return null;
  return text.includes(":") ? parseIpv6(text) : parseIpv4(text);
}

function parseIpv4(text: string): IpAddress | null {
  const match = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/.exec(text);
  if (!match) return null;
  let bits = 0;
  for (let index = 1; index <= 4; index++) {
    const octet = Number(match[index]);
    if (octet > 255) return null;
    bits = bits * 256 + octet;
  }
  return new IpAddress(4, BigInt(bits));
}

function parseIpv6(text: string): IpAddress | null {
  const lastGroup = text.lastIndexOf(":") + 1;
  const embedded = parseIpv4(text.slice(lastGroup));
  const halves = (embedded ? `${text.slice(0, lastGroup)}0:0` : text).split("::");
  const [head = [], tail = []] = halves.map((half) => (half === "" ? [] : half.split(":")));
  const missing = 8 - head.length - tail.length;
  if (halves.length > 2 || (halves.length === 2 ? missing < 1 : missing !== 0)) return null;
  const groups = [...head, ...Array<string>(missing).fill("0"), ...tail];
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return null;
  return new IpAddress(
    6,
    BigInt(`0x${groups.map((group) => group.padStart(4, "0")).join("")}`) + (embedded?.bits ?? 0n),
  );
}

export const IP_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "ip",
    description: "Reads an IPv4 or IPv6 address from a string.",
    parameters: [required("expression", "string")],
    returns: "ip",
    call: ([text]) => parseIp(text as string),
  },
  {
    name: "ipMask",
    description: "Keeps the leading bits of an address, and sets the others to zero.",
    parameters: [
      required("expression", "ip", "string"),
      required("maskBits", "long"),
      optional("ipv6MaskBits", "long"),
    ],
    returns: "ip",
    call([value, maskBits, ipv6MaskBits = maskBits]) {
      const address = typeof value === "string" ? parseIp(value) : (value as IpAddress);
      const kept = Number(address?.version === 6 ? ipv6MaskBits : maskBits);
      if (!address || kept < 0) return null;
      const cleared = BigInt(Math.max(0, (address.version === 4 ? 32 : 128) - kept));
      return new IpAddress(address.version, (address.bits >> cleared) << cleared);
    },
  },
];
