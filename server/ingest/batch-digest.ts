import { createHash, type Hash } from "node:crypto";
import type { Micros } from "../core/time.js";

/**
 * Hashes a batch for its idempotency key, so that a retry can be told from a key that is reused for other records.
 *
 * The digest covers the records as they were sent, so it does not change when the routing rules do. The first release
 * hashed them as they were stored, and its keys may still be in the database, so that digest is computed too.
 */
export class BatchDigest {
  private readonly asSent: Hash;
  /** Undefined for as long as routing has changed no record, because the two hashes are equal until then. */
  private asStored: Hash | undefined;

  constructor(table: string, requestedBucket: string | undefined) {
    this.asSent = createHash("sha256").update(`${table} ${requestedBucket}`);
  }

  add(timestamp: Micros | undefined, sentJson: string, storedJson: string): void {
    if (sentJson !== storedJson) this.asStored ??= this.asSent.copy();
    this.asSent.update(`\n${timestamp} ${sentJson}`);
    this.asStored?.update(`\n${timestamp} ${storedJson}`);
  }

  finish(): { digest: Buffer; legacyDigest?: Buffer } {
    return { digest: this.asSent.digest(), legacyDigest: this.asStored?.digest() };
  }
}
