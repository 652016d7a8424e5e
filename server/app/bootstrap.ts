/** Prepares a migrated database for a server: it creates the environment, or brings its built-in objects up to date. */

import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { ADMIN_GROUP, ADMIN_USER } from "../policy/catalog/predefined-policies.js";
import { SYSTEM_BUCKET } from "../policy/catalog/tables.js";
import { type ChangeDescription, changeEvent, OPERATOR } from "../services/audit/events.js";
import { writeAuditEvent } from "../services/audit/trail.js";
import { hashSecret, newSecret } from "../services/auth/secrets.js";
import { lockEnvironment, raiseEnvironmentVersion, setLockTimeout, withLockRetries } from "../services/change.js";
import { canManageAccess } from "../services/iam/lockout.js";
import { openRecordStore } from "../store/open-record-store.js";
import { BOOTSTRAP_LOCK } from "../store/postgres/advisory-locks.js";
import type { Database, Transaction } from "../store/postgres/database.js";
import type { RecordStore } from "../store/record-store.js";
import { BUILT_INS, type BuiltIns, planBuiltIns } from "./built-ins.js";

const ADMIN_TOKEN_NAME = "admin token";

export interface BootstrapOptions {
  logger?: Pick<Logger, "info" | "warn">;
  /** The default is this release's. Tests pass others, to act as an older or a newer release. */
  builtIns?: BuiltIns;
}

export interface BootstrapResult {
  systemBucketId: number;
  /** The secret of the first admin token, if this start generated it. */
  createdAdminToken?: string;
}

interface BootstrapOutcome {
  changes: ChangeDescription[];
  warnings: string[];
  createdAdminToken?: string;
}

/**
 * Everything happens in one transaction, so a start that is killed leaves nothing half made. Any number of servers may
 * call this at once. `adminToken` is used only by the first start on a database.
 */
export async function bootstrap(
  db: Database,
  adminToken?: string,
  { logger, builtIns = BUILT_INS }: BootstrapOptions = {},
): Promise<BootstrapResult> {
  const recordStore = openRecordStore(db);
  const { changes, warnings, ...result } = await withLockRetries(db, (lockMilliseconds) =>
    db.prisma.$transaction(async (tx) => {
      // The time limit is meant for users' queries, and waiting for another server's start may take longer.
      await tx.$executeRaw`SET LOCAL statement_timeout = 0`;
      await tx.$executeRawUnsafe(`SELECT FROM pg_advisory_xact_lock(${BOOTSTRAP_LOCK})`);
      const isFirstStart = (await tx.environment.count()) === 0;
      const outcome = isFirstStart
        ? await createEnvironment(tx, recordStore, builtIns, adminToken)
        : await updateBuiltIns(tx, recordStore, builtIns, lockMilliseconds);
      return { ...outcome, systemBucketId: await findSystemBucketId(tx) };
    }),
  );
  for (const { type, object } of changes)
    logger?.info({ change: type, object }, "a built-in object was brought up to date");
  for (const warning of warnings) logger?.warn(warning);
  return result;
}

async function createEnvironment(
  tx: Transaction,
  recordStore: RecordStore,
  builtIns: BuiltIns,
  adminToken: string | undefined,
): Promise<BootstrapOutcome> {
  await tx.environment.create({ data: { id: 1, levelId: randomBytes(4).toString("hex"), idKey: randomBytes(16) } });
  const { steps, warnings } = await planBuiltIns(tx, recordStore, builtIns);
  // These are the environment's initial state and not changes to it, so they are not audited.
  for (const step of steps) await step();
  const secret = adminToken ?? newSecret();
  await grantAdminToken(tx, recordStore, ADMIN_USER, secret, ["Manage environment", "Read all data"]);
  return { changes: [], warnings, createdAdminToken: adminToken === undefined ? secret : undefined };
}

async function updateBuiltIns(
  tx: Transaction,
  recordStore: RecordStore,
  builtIns: BuiltIns,
  lockMilliseconds: number,
): Promise<BootstrapOutcome> {
  // Most starts have nothing to change. They write nothing, and do not wait for the changes that users are making.
  const preview = await planBuiltIns(tx, recordStore, builtIns);
  if (preview.steps.length === 0) return { changes: [], warnings: preview.warnings };

  // Plan again under the lock, because a user of a running server may just have taken one of the names.
  await lockEnvironment(tx);
  await setLockTimeout(tx, lockMilliseconds);
  const { steps, warnings } = await planBuiltIns(tx, recordStore, builtIns);
  const changes: ChangeDescription[] = [];
  for (const step of steps) changes.push(await step());
  for (const change of changes) await auditOperatorChange(tx, recordStore, change);
  if (changes.length > 0) await raiseEnvironmentVersion(tx);
  return { changes, warnings };
}

/**
 * Replaces a user's admin token, and returns the new secret. This is how whoever controls the database regains access.
 * If necessary, the user is created and made an administrator. Throws if a DENY still keeps them from managing access.
 */
export function replaceAdminToken(db: Database, userName: string = ADMIN_USER): Promise<string> {
  const recordStore = openRecordStore(db);
  return db.prisma.$transaction(async (tx) => {
    await lockEnvironment(tx);
    const secret = newSecret();
    await grantAdminToken(tx, recordStore, userName, secret, ["Manage environment"]);
    await raiseEnvironmentVersion(tx);
    return secret;
  });
}

async function grantAdminToken(
  tx: Transaction,
  recordStore: RecordStore,
  name: string,
  secret: string,
  policyNames: readonly string[],
): Promise<void> {
  const { levelId } = await tx.environment.findFirstOrThrow();
  const user = await tx.user.upsert({ where: { name }, create: { name }, update: {} });
  const promoted = !(await canManageAccess(tx, user, levelId));
  if (promoted) {
    await addToAdminGroup(tx, user.id, policyNames);
    if (!(await canManageAccess(tx, user, levelId)))
      throw new Error(`A DENY keeps ${name} from managing access. Name another user.`);
  }
  await tx.token.deleteMany({ where: { userId: user.id, name: ADMIN_TOKEN_NAME } });
  const token = await tx.token.create({
    data: { userId: user.id, name: ADMIN_TOKEN_NAME, hash: hashSecret(secret), permissions: [] },
  });
  const after = { user: name, name: ADMIN_TOKEN_NAME, promoted };
  await auditOperatorChange(tx, recordStore, { type: "token.create", object: token.id, after });
}

/** Also creates the group if it is missing, and makes sure that each policy is bound to it without a boundary. */
async function addToAdminGroup(tx: Transaction, userId: string, policyNames: readonly string[]): Promise<void> {
  const group = await tx.group.upsert({ where: { name: ADMIN_GROUP }, create: { name: ADMIN_GROUP }, update: {} });
  await tx.membership.createMany({ data: [{ userId, groupId: group.id }], skipDuplicates: true });
  for (const policy of await tx.policy.findMany({ where: { predefined: true, name: { in: [...policyNames] } } })) {
    const binding = { groupId: group.id, policyId: policy.id };
    if ((await tx.binding.count({ where: { ...binding, boundaries: { none: {} } } })) === 0)
      await tx.binding.create({ data: binding });
  }
}

async function auditOperatorChange(
  tx: Transaction,
  recordStore: RecordStore,
  change: ChangeDescription,
): Promise<void> {
  await writeAuditEvent(recordStore, tx, await findSystemBucketId(tx), changeEvent(OPERATOR, change));
}

async function findSystemBucketId(tx: Transaction): Promise<number> {
  return (await tx.bucket.findUniqueOrThrow({ where: { name: SYSTEM_BUCKET } })).id;
}
