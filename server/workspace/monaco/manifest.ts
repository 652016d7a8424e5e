/** Reads the projects that Monaco's manifests list. */
import { posix } from "node:path";
import { emptyDeclarations } from "../account/declarations.js";
import { type FileSystem, filesIn, foldersUpFrom, isInside, tryRead } from "../account/file-system.js";
import { isMonacoManifest } from "../account/recognize.js";
import { readYamlValues } from "./yaml-value.js";

export interface MonacoProject {
  name: string | undefined;
  folder: string;
  /** If this is true, each folder directly below `folder` is a project of its own. */
  isGrouping: boolean;
}

/** Yields each manifest in a folder or above it that has a project which holds the folder. The nearest comes first. */
export function* manifestsOf(
  files: FileSystem,
  folder: string,
): Iterable<{ manifest: string; projects: MonacoProject[] }> {
  const manifests = foldersUpFrom(folder)
    .flatMap((above) => filesIn(files, above))
    .filter(isMonacoManifest);
  for (const manifest of manifests) {
    const projects: MonacoProject[] = [];
    readYamlValues(manifest, tryRead(files, manifest) ?? "", emptyDeclarations(), (root) => {
      for (const project of root.get("projects")?.items() ?? []) {
        const name = project.get("name")?.string;
        const path = project.get("path")?.string ?? name;
        if (!path) continue;
        const isGrouping = project.get("type")?.string === "grouping";
        projects.push({
          name,
          folder: posix.join(posix.dirname(manifest), path.replaceAll("\\", "/"), "."),
          isGrouping,
        });
      }
    });
    if (projects.some((project) => isInside(project.folder, folder))) yield { manifest, projects };
  }
}

/** Returns the name of the project that holds a folder. It is undefined if no manifest says, or if they disagree. */
export function projectNameOf(files: FileSystem, folder: string): string | undefined {
  const names = [...manifestsOf(files, folder)]
    .flatMap(({ projects }) => projects.filter((project) => isInside(project.folder, folder)))
    .map((project) => {
      const [subfolder] = posix.relative(project.folder, folder).split("/");
      return project.isGrouping ? project.name && `${project.name}.${subfolder}` : project.name;
    });
  return new Set(names).size === 1 ? names[0] : undefined;
}
