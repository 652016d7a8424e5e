/**
 * Tells from a file's name what it may contain. The command line, the language server and the VS Code extension all
 * use this one list, so they read the same files.
 */

export type FileKind = "policy" | "boundary" | "terraform" | "monaco";

/** Matches the name, path or URI of a pail.yaml. */
export const WORKSPACE_FILE_NAME = /(^|[\\/])pail\.yaml$/;

const TEMPLATE_EXTENSIONS = [".tftpl", ".tpl", ".tmpl"];

/**
 * The extensions of each kind of file, which match in upper or lower case. vscode-extension/package.json has to repeat
 * them, and a test fails if the two differ.
 */
export const FILE_EXTENSIONS: Readonly<Record<FileKind, readonly string[]>> = {
  policy: [".policy", ".pol"].flatMap(withTemplateExtensions),
  boundary: [".boundary", ".bnd"].flatMap(withTemplateExtensions),
  terraform: [".tf", ".tofu"],
  monaco: [".yaml", ".yml"],
};

/** Returns the kind of a file, given its name, path or URI. A pail.yaml has no kind, although it ends in `.yaml`. */
export function detectFileKind(name: string): FileKind | undefined {
  if (WORKSPACE_FILE_NAME.test(name)) return undefined;
  const kinds = Object.keys(FILE_EXTENSIONS) as FileKind[];
  return kinds.find((kind) => hasExtension(name, FILE_EXTENSIONS[kind]));
}

/**
 * Tells whether a policy or boundary file may be a template, whose `${…}` parts Terraform fills in. `.pol` and `.bnd`
 * files count as such, because Dynatrace's samples pass such files to `templatefile`.
 */
export function isTemplate(name: string): boolean {
  return hasExtension(name, [".pol", ".bnd", ...TEMPLATE_EXTENSIONS]);
}

/** For `.policy`, returns `.policy`, `.policy.tftpl`, `.policy.tpl` and `.policy.tmpl`. */
function withTemplateExtensions(extension: string): string[] {
  return [extension, ...TEMPLATE_EXTENSIONS.map((template) => extension + template)];
}

function hasExtension(name: string, extensions: readonly string[]): boolean {
  const lowerCase = name.toLowerCase();
  return extensions.some((extension) => lowerCase.endsWith(extension));
}
