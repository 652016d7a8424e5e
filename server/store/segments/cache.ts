/**
 * Keeps copies of segments as files, because DuckDB cannot read them from PostgreSQL. The cache can be thrown away at
 * any time. It is bounded in bytes, and drops the least recently used files first.
 *
 * A file stays while it is leased. Users take turns for the leased bytes, so the leases together fit in the cache:
 *
 *     for (const group of cache.groupsThatFit(segments))
 *       await cache.withFiles(group, access, (paths) => engine.run(access, (connection) => scan(connection, paths)));
 *
 * A file is checked against its checksum when it is fetched, when its size or change time differs, when a read of it
 * fails, and otherwise every ten minutes of use.
 */
import { rmSync, statSync } from "node:fs";
import { utimes } from "node:fs/promises";
import { PailError } from "../../core/errors.js";
import { cancelledError, FairQueue } from "../../core/fair-queue.js";
import type { RunStatement, Segment } from "./catalog.js";
import { downloadSegment, fileChecksum } from "./chunks.js";
import type { Turn } from "./engine.js";
import type { PrivateFolder } from "./folder.js";

/** Who reads segments, and through which connection to PostgreSQL. */
export interface SegmentAccess extends Turn {
  run: RunStatement;
}

interface CachedFile {
  segment: Segment;
  leases: number;
  /** The file as it was when it last matched its checksum. It is absent until the file has been fetched. */
  verified?: { path: string; stamp: string | undefined; time: number };
  /** The fetch or check that is under way. */
  pending?: Promise<void>;
}

const VERIFY_AGAIN_MILLISECONDS = 600_000;

export class SegmentCache {
  readonly #folder: PrivateFolder;
  readonly #capacity: number;
  readonly #share: number;
  readonly #leasedBytes: FairQueue;
  /** The files by segment id, from the least to the most recently used. */
  readonly #files = new Map<string, CachedFile>();
  #bytes = 0;
  /** Counts what has happened since the process started, for the metrics. */
  readonly events = { fetched: 0, damaged: 0 };

  constructor(folder: PrivateFolder, capacity: number) {
    this.#folder = folder;
    this.#capacity = capacity;
    this.#share = Math.ceil(capacity / 2);
    this.#leasedBytes = new FairQueue({ capacity, share: this.#share });
  }

  /** Splits segments, in order, into groups that each fit in one user's share of the cache. */
  groupsThatFit(segments: readonly Segment[]): Segment[][] {
    const groups: Segment[][] = [];
    let bytes = Number.POSITIVE_INFINITY;
    for (const segment of segments) {
      if (bytes + segment.byteSize > this.#share) {
        groups.push([]);
        bytes = 0;
      }
      groups.at(-1)?.push(segment);
      bytes += segment.byteSize;
    }
    return groups;
  }

  /**
   * Runs `work` with the paths of the segments' files, in the same order. If a file proves to have been damaged, it is
   * fetched again and `work` runs a second time. `work` must not lease more files.
   */
  async withFiles<T>(
    segments: readonly Segment[],
    access: SegmentAccess,
    work: (paths: string[]) => Promise<T>,
  ): Promise<T> {
    const amount = segments.reduce((sum, { byteSize }) => sum + byteSize, 0);
    const release = await this.#leasedBytes.acquire(access.user, { amount, signal: access.signal });
    const files = segments.map((segment) => this.#lease(segment));
    try {
      this.#makeRoom();
      const paths = await this.#verifiedPaths(files, access, VERIFY_AGAIN_MILLISECONDS);
      const [outcome] = await Promise.allSettled([work(paths)]);
      if (outcome.status === "rejected" && outcome.reason instanceof PailError) throw outcome.reason;
      const maxAge = outcome.status === "rejected" ? 0 : Number.POSITIVE_INFINITY;
      const pathsNow = await this.#verifiedPaths(files, access, maxAge);
      if (pathsNow.some((path, index) => path !== paths[index])) return await work(pathsNow);
      if (outcome.status === "rejected") throw outcome.reason;
      return outcome.value;
    } finally {
      for (const file of files) file.leases--;
      release();
      this.#makeRoom();
    }
  }

  cachedIds(): string[] {
    return [...this.#files.keys()];
  }

  /** Removes a segment's file, unless it is leased. */
  evict(id: string): void {
    const file = this.#files.get(id);
    if (!file || file.leases > 0) return;
    if (file.verified) rmSync(file.verified.path, { force: true });
    this.#files.delete(id);
    this.#bytes -= file.segment.byteSize;
  }

  #lease(segment: Segment): CachedFile {
    const file = this.#files.get(segment.id) ?? { segment, leases: 0 };
    if (!this.#files.delete(segment.id)) this.#bytes += segment.byteSize;
    this.#files.set(segment.id, file);
    file.leases++;
    return file;
  }

  #makeRoom(): void {
    for (const id of this.#files.keys()) {
      if (this.#bytes <= this.#capacity) return;
      this.evict(id);
    }
  }

  /** Returns the paths of files whose checksum was checked less than `maxAge` ago, and that have not changed since. */
  async #verifiedPaths(files: readonly CachedFile[], access: SegmentAccess, maxAge: number): Promise<string[]> {
    const paths: string[] = [];
    for (const file of files) {
      // Another reader's fetch may fail for a reason of its own, such as a client that left.
      while (file.pending) await file.pending.catch(() => {});
      if (access.signal?.aborted) throw cancelledError();
      const { verified } = file;
      if (!verified || performance.now() - verified.time >= maxAge || fileStamp(verified.path) !== verified.stamp) {
        file.pending = this.#verifyOrFetch(file, access.run).finally(() => {
          file.pending = undefined;
        });
        await file.pending;
      }
      paths.push(String(file.verified?.path));
    }
    return paths;
  }

  async #verifyOrFetch(file: CachedFile, run: RunStatement): Promise<void> {
    let path = file.verified?.path;
    if (path && (await fileChecksum(path).catch(() => undefined)) !== file.segment.checksum) {
      // An operator may delete the cache at any time, which is no damage.
      if (fileStamp(path)) this.events.damaged++;
      rmSync(path, { force: true });
      file.verified = undefined;
      path = undefined;
    }
    path ??= await this.#fetch(file.segment, run);
    file.verified = { path, stamp: fileStamp(path), time: performance.now() };
  }

  /** Each fetch uses a new path, so that DuckDB cannot apply what it remembers of a damaged file to its replacement. */
  async #fetch(segment: Segment, run: RunStatement): Promise<string> {
    const path = this.#folder.newPath("parquet");
    try {
      await downloadSegment(run, segment, path);
      // DuckDB does not trust its cached metadata of a file that was modified in the last ten seconds.
      await utimes(path, new Date(), new Date(Date.now() - 60_000));
    } catch (error) {
      rmSync(path, { force: true });
      throw error;
    }
    this.events.fetched++;
    return path;
  }
}

function fileStamp(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.size} ${stats.ctimeNs}`;
}
