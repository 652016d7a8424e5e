import { Command } from "commander";
import { printable } from "../../app/terminal.js";

export const adminTokenCommand: Command = new Command("admin-token")
  .summary("replace a lost admin token")
  .description(
    "Replace a lost admin token, and print the new one. This needs no token, only access to the data folder or to the database at DATABASE_URL.",
  )
  .option("--data-dir <folder>", "the data folder, unless DATABASE_URL is set (env: PAIL_DATA_DIR)")
  .option("--user <name>", "the token's user, who is created and made an administrator if necessary", "admin")
  .action(async ({ user }: { user: string }): Promise<void> => {
    const {
      findDatabaseLocation: findPlace,
      requireExistingData: requireData,
      withDatabase,
    } = await import("../serve/database-location.js");
    const location = findPlace(adminTokenCommand);
    requireData(location);
    await withDatabase(location, async (url) => process.stdout.write(`${await replaceToken(url, user)}\n`));
    process.stderr.write(`This is the new admin token of ${printable(user)}. The earlier one no longer works.\n`);
  });

async function replaceToken(url: string, user: string): Promise<string> {
  const { replaceAdminToken } = await import("../../app/bootstrap.js");
  const { checkName } = await import("../../services/named-objects.js");
  const { openDatabase } = await import("../../store/postgres/database.js");
  const { DEFAULT_LIMITS } = await import("../../core/limits.js");
  const { requireMigrated } = await import("../../store/postgres/migrate.js");
  checkName("user", user);
  await requireMigrated(url);
  const db = openDatabase({ url, limits: DEFAULT_LIMITS });
  try {
    if ((await db.prisma.environment.count()) === 0) throw new Error("Pail has not been set up here. Run pail serve.");
    return await replaceAdminToken(db, user);
  } finally {
    await db.close();
  }
}
