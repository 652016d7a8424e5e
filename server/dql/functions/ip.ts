/** Reads IP addresses from text, and the functions on them. */
import { IpAddress, isArray, type Value } from "../values/value.js";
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

function addressOf(value: Value | undefined): IpAddress | null {
  if (typeof value === "string") return parseIp(value);
  return value instanceof IpAddress ? value : null;
}

/** Returns a test for being in one of the networks, which are addresses or texts such as `10.0.0.0/8`. */
function networkTest(values: readonly Value[]): (address: IpAddress | null) => boolean {
  // The leading bits of the networks are grouped by their number, so a test takes at most 162 look-ups.
  const prefixes = { 4: new Map<bigint, Set<bigint>>(), 6: new Map<bigint, Set<bigint>>() };
  for (const value of values.flatMap((entry) => (isArray(entry) ? entry : [entry]))) {
    const [, text, length] = (typeof value === "string" && /^([^/]+)\/(\d{1,3})$/.exec(value)) || [];
    const network = addressOf(text ?? value);
    if (!network) continue;
    const hostBits = length ? BigInt((network.version === 4 ? 32 : 128) - Number(length)) : 0n;
    const groups = prefixes[network.version];
    if (hostBits >= 0n) groups.set(hostBits, (groups.get(hostBits) ?? new Set<bigint>()).add(network.bits >> hostBits));
  }
  return (address) =>
    address !== null && [...prefixes[address.version]].some(([hostBits, known]) => known.has(address.bits >> hostBits));
}

function addressTest(name: string, what: string, test: (address: IpAddress | null) => boolean): ScalarFunction {
  return {
    name,
    description: `Tests whether a value is ${what}.`,
    parameters: [required("expression", "ip", "string")],
    returns: "boolean",
    call: ([value]) => test(addressOf(value)),
  };
}

const isPrivate = networkTest(["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7"]);
const isLoopback = networkTest(["127.0.0.0/8", "::1"]);
const isLinkLocal = networkTest(["169.254.0.0/16", "fe80::/10"]);

export const IP_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "ip",
    description: "Reads an IPv4 or IPv6 address from a string.",
    parameters: [required("expression", "ip", "string")],
    returns: "ip",
    call: ([value]) => addressOf(value),
  },
  {
    name: "ipIn",
    description:
      "Tests whether an address, or any in an array, is among the given addresses or networks, such as `10.0.0.0/8`.",
    parameters: [required("needle", "ip", "string", "array"), { name: "haystack", repeated: true }],
    returns: "boolean",
    prepare([, constant]) {
      const constantTest = isArray(constant) ? networkTest(constant) : undefined;
      return ([needle, haystack]) =>
        (isArray(needle) ? needle : [needle]).map(addressOf).some(constantTest ?? networkTest(haystack as Value[]));
    },
  },
  addressTest("isIp", "an address, or the text of one", (address) => address !== null),
  addressTest("isIpV4", "an IPv4 address", (address) => address?.version === 4),
  addressTest("isIpV6", "an IPv6 address", (address) => address?.version === 6),
  addressTest("ipIsPrivate", "an address of a private network", isPrivate),
  addressTest("ipIsLoopback", "a loopback address", isLoopback),
  addressTest("ipIsLinkLocal", "a link-local address", isLinkLocal),
  addressTest(
    "ipIsPublic",
    "an address that is not private, loopback or link-local",
    (address) => address !== null && !isPrivate(address) && !isLoopback(address) && !isLinkLocal(address),
  ),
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
      const address = addressOf(value);
      const kept = Number(address?.version === 6 ? ipv6MaskBits : maskBits);
      if (!address || kept < 0) return null;
      const cleared = BigInt(Math.max(0, (address.version === 4 ? 32 : 128) - kept));
      return new IpAddress(address.version, (address.bits >> cleared) << cleared);
    },
  },
];
