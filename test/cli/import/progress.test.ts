import { afterEach, expect, test, vi } from "vitest";
import { showProgress } from "../../../server/cli/import/progress.js";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

function watch(isTTY: boolean) {
  vi.useFakeTimers();
  vi.stubEnv("TERM", "xterm");
  const written: string[] = [];
  const stream = { isTTY, columns: 80, write: (text: string) => written.push(text) };
  return { written, progress: showProgress("a.log", stream as any) };
}

test("a terminal gets a bar, which is wiped at the end", () => {
  const { written, progress } = watch(true);
  vi.advanceTimersByTime(10_000);
  progress.update(1e6, 4e6, 4096);
  progress.clear();
  expect(written).toEqual([
    `\r${"█".repeat(6)}${"░".repeat(18)} 25%  1.0 MB  4,096 records  30 s left\x1b[K`,
    "\r\x1b[K",
  ]);
});

test("a log gets a plain line now and then", () => {
  const { written, progress } = watch(false);
  for (let second = 1; second <= 9; second++) {
    vi.advanceTimersByTime(1000);
    progress.update(second * 1e6, undefined, second);
  }
  progress.clear();
  expect(written).toEqual(["a.log: 5.0 MB  5 records\n"]);
});
