import { tmpdir } from "node:os";
import { FairQueue } from "../../core/fair-queue.js";
import { SegmentCache } from "./cache.js";
import { type RunStatement, SegmentCatalog } from "./catalog.js";
import { DuckDbEngine, type DuckDbLibrary } from "./engine.js";
import { PrivateFolder } from "./folder.js";
import { WritePacer } from "./write-pacer.js";

export interface SegmentOptions {
  /** The folder in which the process creates its private folder. The default is the system's temporary folder. */
  cacheDir?: string;
  cacheBytes?: number;
  maxRecordsPerSegment?: number;
  /** How many fields of a segment may have columns of their own. */
  maxColumnFields?: number;
  /** A query holds its percentiles' values in memory, at 8 bytes each, if there are at most this many. */
  maxValuesToSelect?: number;
  /** Replaces the import of DuckDB. */
  loadDuckDb?: () => Promise<DuckDbLibrary>;
}

export const DEFAULT_CACHE_BYTES = 2 * 1024 ** 3;

/** What one server process needs to read and write segments. It opens nothing until it is first used. */
export class SegmentStorage {
  readonly catalog = new SegmentCatalog();
  readonly folder: PrivateFolder;
  readonly cache: SegmentCache;
  readonly engine: DuckDbEngine;
  /** The process runs one seal or merge at a time, which bounds their connections and temporary files. */
  readonly jobs = new FairQueue({ capacity: 1, share: 1 });
  readonly pacer = new WritePacer();
  readonly maxRecordsPerSegment: number;
  readonly maxColumnFields: number;
  readonly maxValuesToSelect: number;

  constructor(options: SegmentOptions = {}) {
    this.folder = new PrivateFolder(options.cacheDir ?? tmpdir());
    this.cache = new SegmentCache(this.folder, options.cacheBytes ?? DEFAULT_CACHE_BYTES);
    this.engine = new DuckDbEngine(this.folder, options.loadDuckDb);
    this.maxRecordsPerSegment = options.maxRecordsPerSegment ?? 250_000;
    this.maxColumnFields = options.maxColumnFields ?? 100;
    this.maxValuesToSelect = options.maxValuesToSelect ?? 16_000_000;
  }

  /** Drops the files and descriptions of the segments that no longer exist, whichever server removed them. */
  async evictRemoved(run: RunStatement): Promise<void> {
    await this.folder.removeAbandoned();
    const ids = [...new Set([...this.cache.cachedIds(), ...this.catalog.cachedIds()])];
    if (ids.length === 0) return;
    const text =
      "SELECT cached FROM unnest($1::uuid[]) AS cached WHERE NOT EXISTS (SELECT FROM segments WHERE id = cached)";
    for (const [id] of await run({ text, values: [ids] })) {
      this.cache.evict(String(id));
      this.catalog.forget(String(id));
    }
  }

  async close(): Promise<void> {
    await this.engine.close();
    await this.folder.remove();
  }
}
