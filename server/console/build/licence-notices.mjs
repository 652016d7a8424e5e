// The builds of the console and of the VS Code extension both use this.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/**
 * Returns the licence of each bundled package as one text. These licences require that their text is shipped with the
 * code. The paths of the bundled files are relative to `root`.
 */
export function licenceNotices(root, bundledFiles) {
  const folders = new Set(bundledFiles.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const licence = readdirSync(join(root, folder)).find((file) => /^licen[cs]e/i.test(file));
    return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(root, folder, licence), "utf8")}\n`;
  });
  return notices.join("\n");
}
