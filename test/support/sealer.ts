import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { openDatabase } from "../../server/store/postgres/database.js";
import { sealPresentRows } from "../../server/store/segments/seal.js";
import { mergeBucketNow } from "../../server/store/segments/sealer.js";
import { SegmentStorage } from "../../server/store/segments/storage.js";
import { CITUS_URL } from "./citus.js";
import { preparedStatements } from "./database.js";
import type { TestServer } from "./server.js";

/** Seals and merges as another server on the same database would. Citus keeps its rows, so there it does nothing. */
export function openSealer({ databaseUrl }: TestServer) {
  const db = openDatabase({ url: databaseUrl, limits: DEFAULT_LIMITS, preparedStatements });
  const segments = new SegmentStorage({ maxColumnFields: 5 });
  return {
    seals: 0,
    async run(step: string, name: string) {
      if (step === "nothing" || CITUS_URL) return;
      const { id } = await db.prisma.bucket.findUniqueOrThrow({ where: { name } });
      const job = { db, storage: segments, user: "test", bucketId: id, whenBusy: "wait" as const };
      await sealPresentRows(job);
      this.seals++;
      if (step === "seal and merge") await mergeBucketNow(job);
    },
    async close() {
      await segments.close();
      await db.close();
    },
  };
}
