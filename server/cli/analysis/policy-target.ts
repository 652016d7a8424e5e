import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isObject } from "../../core/storable.js";
import { TARGETS, type Target } from "../../policy/catalog/target.js";
import { readYaml } from "../../workspace/pail-yaml/parse-yaml.js";
import { diskReader } from "../../workspace/read-from-disk.js";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";

/** The target of a policy file that is compared on its own. It is that of the nearest pail.yaml, if there is one. */
export function targetOfPolicyFile(file: string): Target | undefined {
  let folder = dirname(resolve(file));
  while (!existsSync(join(folder, WORKSPACE_FILE))) {
    if (dirname(folder) === folder) return undefined;
    folder = dirname(folder);
  }
  const { data } = readYaml(diskReader(folder)(WORKSPACE_FILE) ?? "");
  return TARGETS.find((target) => isObject(data) && data.target === target);
}
