/** What exists from the first start, and the way back in for whoever holds the database. */

import { randomBytes } from "node:crypto";
import { BUILT_IN_BUCKETS } from "../policy/catalog/buckets.js";
import { ADMIN_GROUP, ADMIN_USER, PREDEFINED_POLICIES } from "../policy/catalog/predefined-policies.js";
import { SYSTEM_BUCKET, TABLES } from "../policy/catalog/tables.js";
import { changeEvent, OPERATOR } from "../services/audit/events.js";
import { writeAuditEvent } from "../services/audit/trail.js";
import { hashSecret, newSecret } from "../services/auth/secrets.js";
import { raiseVersion } from "../services/change.js";
import { canManageAccess } from "../services/iam/lockout.js";
import { openRecordStore } from "../store/open-record-store.js";
import { BOOTSTRAP_LOCK } from "../store/postgres/advisory-locks.js";
import type { Database, Transaction } from "../store/postgres/database.js";
import type { RecordStore } from "../store/record-store.js";

export interface Bootstrapped {
  systemBucketId: number;
  /** Set only by the start that made it. */
  createdAdminToken?: string;
}

/** One transaction, so a start that is killed leaves nothing half made. Any number of servers may call it at once. */
export function bootstrap(db: Database, adminToken?: string): Promise<Bootstrapped> {
  return db.prisma.$transaction(async (tx) => {
    // Waiting for another server's first start is no query of a user's.
    await tx.$executeRaw`SET LOCAL statement_timeout = 0`;
    await tx.$executeRawUnsafe(`SELECT FROM pg_advisory_xact_lock(${BOOTSTRAP_LOCK})`);
    const first = (await tx.environment.count()) === 0;
    if (first) await createBuiltIns(tx, openRecordStore(db));
    const { id: systemBucketId } = await tx.bucket.findUniqueOrThrow({ where: { name: SYSTEM_BUCKET } });
    if (!first) return { systemBucketId };
    const secret = adminToken ?? newSecret();
    await grantAdminToken(tx, openRecordStore(db), ADMIN_USER, secret, ["Manage environment", "Read all data"]);
    return { systemBucketId, createdAdminToken: adminToken === undefined ? secret : undefined };
  });
}

async function createBuiltIns(tx: Transaction, recordStore: RecordStore): Promise<void> {
  await tx.environment.create({ data: { id: 1, levelId: randomBytes(4).toString("hex"), idKey: randomBytes(16) } });
  await tx.table.createMany({ data: TABLES.map(({ name }) => ({ name })) });
  await tx.policy.createMany({ data: PREDEFINED_POLICIES.map((policy) => ({ ...policy, predefined: true })) });
  for (const { name, table, retentionDays } of BUILT_IN_BUCKETS) {
    const { id } = await tx.bucket.create({
      data: { name, tableName: table, retentionDays, kind: name === SYSTEM_BUCKET ? "SYSTEM" : "DEFAULT" },
    });
    await recordStore.createBucket(tx, id);
  }
}

/**
 * Gives a user a new token in place of their earlier admin token, and returns its secret. The user is made, and put
 * among the administrators, if need be. Throws if a DENY would still keep them from managing access.
 */
export function replaceAdminToken(db: Database, userName: string = ADMIN_USER): Promise<string> {
  return db.prisma.$transaction(async (tx) => {
    await tx.$executeRaw`SELECT FROM environment FOR UPDATE`;
    const secret = newSecret();
    await grantAdminToken(tx, openRecordStore(db), userName, secret, ["Manage environment"]);
    await raiseVersion(tx);
    return secret;
  });
}

const ADMIN_TOKEN_NAME = "admin token";

async function grantAdminToken(
  tx: Transaction,
  recordStore: RecordStore,
  name: string,
  secret: string,
  policies: readonly string[],
): Promise<void> {
  const { levelId } = await tx.environment.findFirstOrThrow();
  const user = await tx.user.upsert({ where: { name }, create: { name }, update: {} });
  const promoted = !(await canManageAccess(tx, user, levelId));
  if (promoted) {
    const group = await tx.group.upsert({ where: { name: ADMIN_GROUP }, create: { name: ADMIN_GROUP }, update: {} });
    await tx.membership.createMany({ data: [{ userId: user.id, groupId: group.id }], skipDuplicates: true });
    for (const policy of await tx.policy.findMany({ where: { name: { in: [...policies] } } })) {
      const binding = { groupId: group.id, policyId: policy.id };
      if ((await tx.binding.count({ where: { ...binding, boundaries: { none: {} } } })) === 0)
        await tx.binding.create({ data: binding });
    }
    if (!(await canManageAccess(tx, user, levelId)))
      throw new Error(`A DENY keeps ${name} from managing access. Name another user.`);
  }
  await tx.token.deleteMany({ where: { userId: user.id, name: ADMIN_TOKEN_NAME } });
  const token = await tx.token.create({
    data: { userId: user.id, name: ADMIN_TOKEN_NAME, hash: hashSecret(secret), permissions: [] },
  });
  const { id } = await tx.bucket.findUniqueOrThrow({ where: { name: SYSTEM_BUCKET } });
  const after = { user: name, name: ADMIN_TOKEN_NAME, promoted };
  await writeAuditEvent(recordStore, tx, id, changeEvent(OPERATOR, { type: "token.create", object: token.id, after }));
}
