export type FileKind = "policy" | "boundary" | "terraform" | "monaco";

export const WORKSPACE_FILE_NAME = /(^|[\\/])pail\.yaml$/;

const KINDS: readonly [RegExp, FileKind][] = [
  [/\.(policy|pol)(\.(tftpl|tpl|tmpl))?$/i, "policy"],
  [/\.boundary(\.(tftpl|tpl|tmpl))?$/i, "boundary"],
  [/\.(tf|tofu)$/i, "terraform"],
  [/\.ya?ml$/i, "monaco"],
];

/** What a file may hold, by its name, path or URI. */
export function fileKindOf(name: string): FileKind | undefined {
  return WORKSPACE_FILE_NAME.test(name) ? undefined : KINDS.find(([pattern]) => pattern.test(name))?.[1];
}

/** Whether Terraform may fill a policy or boundary file in. Dynatrace's samples pass `.pol` files to `templatefile`. */
export function isTemplate(name: string): boolean {
  return /\.(pol|tftpl|tpl|tmpl)$/i.test(name);
}
