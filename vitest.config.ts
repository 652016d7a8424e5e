import { defineConfig } from "vitest/config";

const shared = {
  testTimeout: 60_000,
  hookTimeout: 120_000,
  // graphql ships as both CommonJS and ESM, and refuses types made by its other copy.
  alias: [{ find: /^graphql$/, replacement: "graphql/index.js" }],
};

/** Starts one PostgreSQL for all the tests of a project. */
const withDatabase = { globalSetup: "test/support/global-setup.ts" };

/** The quick tests that need no database, for `npm run test:unit`. `npm test` runs them too. */
const unitTests = [
  "test/{policy,dql,workspace,ingest,lsp,vscode-extension}/**/*.test.ts",
  "test/cli/import/files/**/*.test.ts",
  "test/cli/query/print.test.ts",
  "test/app/settings.test.ts",
  "test/graphql/schema.test.ts",
];
/** The tests in those folders that start a server, or take long. */
const notUnitTests = [
  "test/lsp/{connection,live,robustness}.test.ts",
  "test/**/fuzz.test.ts",
  "test/ingest/otlp/entities.test.ts",
  "test/policy/analysis/brute-force.test.ts",
];

export default defineConfig({
  test: {
    maxWorkers: 2,
    // Prints only the failures and a summary. Pass `--reporter=verbose` to see every test.
    reporters: ["minimal"],
    projects: [
      {
        test: {
          ...shared,
          ...withDatabase,
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**", "**/node_modules/**"],
        },
      },
      // Without isolation, a worker loads each module once, and not once for every test file.
      { test: { ...shared, name: "unit", include: unitTests, exclude: notUnitTests, isolate: false } },
      { test: { ...shared, ...withDatabase, name: "e2e", include: ["test/e2e/**/*.test.ts"] } },
    ],
  },
});
