/**
 * Ways to read records without the access check, none of which may compile. access-check.test.ts runs tsc on this file,
 * and tsc reports an error for each directive below whose next line does compile. The file is never executed.
 */
import type { Access } from "../../server/policy/access/grant.js";
import * as scopes from "../../server/policy/access/scope.js";
import type { StoredBucket } from "../../server/query/selection.js";
import { countEntities } from "../../server/store/entities.js";
import type { Environment } from "../../server/store/environment.js";
import type { Database } from "../../server/store/postgres/database.js";
import type { RecordStore } from "../../server/store/record-store.js";
import type { PagePlanner } from "../../server/store/rows/paging/planner.js";
import { pagePlans } from "../../server/store/rows/paging/plans.js";
import type { PageRange, PageShape } from "../../server/store/rows/paging/sql-builder.js";
import type { BucketGroup } from "../../server/store/rows/selection-sql.js";

declare const access: Access;
declare const environment: Environment;
declare const db: Database;
declare const store: RecordStore;
declare const planner: PagePlanner;
declare const shape: PageShape;
declare const range: PageRange;
declare const buckets: scopes.BucketScope<StoredBucket>[];
declare const groups: BucketGroup[];

const scope = scopes.recordScope(access, environment, "logs", 0);
const entityScope = scopes.entityScope(access, 0);
const everything = { kind: "everything" } as const;
const members = { table: "logs", now: 0, buckets, grants: [], missingPermissions: [] };

// With a real scope the calls compile, so each error below comes from its forged scope.
store.count({ scope });
store.count({ scope: scopes.withinBuckets(scope, ({ id }) => id === 1) });
store.sizeInBytes(scope);
planner.read(db, scope, shape, range);
pagePlans(scope, shape);
countEntities(db, { scope: entityScope, view: "dt.entity" });

// @ts-expect-error A selection needs a scope.
store.count({});
// @ts-expect-error A copy of a scope with other buckets is not a scope.
store.count({ scope: { ...scope, buckets } });
// @ts-expect-error Nor is a copy that has every public member.
store.count({ scope: { ...scope, ...members } });
// @ts-expect-error Nor is a plain object.
store.sizeInBytes(members);
// @ts-expect-error Only the type of the class is exported, so it cannot be constructed.
new scopes.RecordScope(members, 0);
// @ts-expect-error The buckets of a scope cannot be replaced.
scope.buckets = buckets;
// @ts-expect-error No bucket can be added to a scope.
scope.buckets.push(...scope.buckets);
// @ts-expect-error The predicate of a bucket cannot be replaced.
for (const bucket of scope.buckets) bucket.predicate = everything;
// @ts-expect-error The planner does not read from plain groups.
planner.read(db, groups, shape, range);
// @ts-expect-error No plan can be made from plain groups.
pagePlans(groups, shape);

// @ts-expect-error A copy of an entity scope with another predicate is not a scope.
countEntities(db, { scope: { ...entityScope, predicate: everything }, view: "dt.entity" });
// @ts-expect-error Only the type of the class is exported, so it cannot be constructed.
new scopes.EntityScope(everything, []);
// @ts-expect-error The predicate of an entity scope cannot be replaced.
entityScope.predicate = everything;
