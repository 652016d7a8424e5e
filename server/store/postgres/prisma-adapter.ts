import { PrismaPg } from "@prisma/adapter-pg";
import type pg from "pg";
import type { PooledConnection } from "./connection.js";

type Adapter = Awaited<ReturnType<PrismaPg["connect"]>>;
type AdapterTransaction = Awaited<ReturnType<Adapter["startTransaction"]>>;

/**
 * Prisma's adapter for a pool of Connections. It tells Prisma which schema holds the tables. Behind a pooler, it also
 * runs every statement in a transaction that applies Pail's settings, for the reason given in connection.ts.
 */
export class ConnectionPoolAdapter extends PrismaPg {
  readonly #pool: pg.Pool;

  constructor(pool: pg.Pool) {
    super(pool);
    this.#pool = pool;
  }

  override async connect(): Promise<Adapter> {
    const connection = (await this.#pool.connect()) as PooledConnection;
    connection.release();
    const adapter = await new PrismaPg(this.#pool, { schema: connection.facts.schema }).connect();
    return connection.behindPooler ? applySettingsInTransactions(adapter, connection.localSettingsSql) : adapter;
  }
}

function applySettingsInTransactions(adapter: Adapter, settingsSql: string): Adapter {
  const startPlainTransaction = adapter.startTransaction.bind(adapter);
  async function inTransaction<T>(work: (tx: AdapterTransaction) => Promise<T>): Promise<T> {
    const tx = await adapter.startTransaction();
    const result = await rollBackOnFailure(tx, async () => {
      const value = await work(tx);
      await execute(tx, "COMMIT");
      return value;
    });
    // The adapter's `commit` and `rollback` send nothing. They only give the connection back.
    await tx.commit();
    return result;
  }
  adapter.startTransaction = async (isolationLevel = "READ COMMITTED") => {
    const tx = await startPlainTransaction();
    await rollBackOnFailure(tx, () => execute(tx, `SET TRANSACTION ISOLATION LEVEL ${isolationLevel}; ${settingsSql}`));
    return tx;
  };
  adapter.queryRaw = (query) => inTransaction((tx) => tx.queryRaw(query));
  adapter.executeRaw = (query) => inTransaction((tx) => tx.executeRaw(query));
  return adapter;
}

async function rollBackOnFailure<T>(tx: AdapterTransaction, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    // ROLLBACK fails only on a broken connection, and the first error says more about that.
    await execute(tx, "ROLLBACK").catch(() => {});
    await tx.rollback();
    throw error;
  }
}

function execute(tx: AdapterTransaction, sql: string): Promise<number> {
  return tx.executeRaw({ sql, args: [], argTypes: [] });
}
