import { setFlagsFromString } from "node:v8";

const V8_FLAGS = [
  // On a large machine V8 lets the heap grow to four times what is in use before it collects.
  "--heap-growing-percent=20",
  // Without this, V8 guesses that the rows of a query's page are long-lived, and moves the page to the old generation.
  "--no-allocation-site-pretenuring",
  // Prisma's query compiler is WebAssembly. Optimising it takes 45 MB, and no record passes through it.
  "--no-wasm-tier-up",
  "--no-wasm-dynamic-tiering",
];

/** Tunes V8 to use less memory. Call this before the server loads. V8 applies these flags without a restart. */
export function keepHeapSmall(): void {
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
}
