import { expect, test } from "vitest";
import { entityScope, isEntityVisible, isVisible, recordScope } from "../../../server/policy/access/scope.js";
import { BUILT_IN_BUCKETS } from "../../../server/policy/catalog/buckets.js";
import { accessOf } from "../../support/access.js";
import scenario from "./access-cases.json";

const storage = {
  buckets: [...BUILT_IN_BUCKETS, ...scenario.buckets.map((bucket) => ({ ...bucket, retentionDays: 35 }))],
  fieldsets: [],
};

test.each(scenario.cases)("$name", ({ bindings, visible }) => {
  const access = accessOf(bindings);
  const now = Date.now();
  const records = scenario.records.filter((record) =>
    isVisible(recordScope(access, storage, record.table, now), record),
  );
  const entities = scenario.entities.filter(({ view, fields }) =>
    isEntityVisible(entityScope(access, now), view, fields),
  );
  expect([...records, ...entities].map(({ key }) => key)).toEqual(visible);
});
