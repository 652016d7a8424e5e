import { setFlagsFromString } from "node:v8";

const FLAGS = [
  // On a large machine V8 lets the heap grow to four times what is in use before it collects.
  "--heap-growing-percent=20",
  // Otherwise it guesses that a page's rows live long, and they take the whole page into the old generation.
  "--no-allocation-site-pretenuring",
  // Prisma's query compiler is WebAssembly. Optimising it takes 45 MB, and no record passes through it.
  "--no-wasm-tier-up",
  "--no-wasm-dynamic-tiering",
];

/** Call it before the server loads. V8 reads these flags as it goes, so they need no new process. */
export function keepHeapSmall(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
