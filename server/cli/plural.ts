/** Writes a count with its noun: "1 file", "1200 files". */
export function pluralize(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Like `pluralize`, for counts that are often large: "1,200 records". */
export function pluralizeWithCommas(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}
