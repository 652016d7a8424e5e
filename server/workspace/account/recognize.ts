/**
 * Tells from a file's name and text whether it belongs to an account. These tests only search the text, so they are
 * quick enough to run on every file of a repository, and they load no parser.
 */
import { WORKSPACE_FILE_NAME } from "../file-kind.js";

export function isTerraformFile(name: string): boolean {
  return /\.(tf|tofu)(\.json)?$/i.test(name);
}

export function isVariablesFile(name: string): boolean {
  return /\.tfvars(\.json)?$/i.test(name);
}

export function isYamlFile(name: string): boolean {
  return /\.ya?ml$/i.test(name) && !WORKSPACE_FILE_NAME.test(name);
}

export function isMonacoManifest(name: string): boolean {
  return /manifest[^/\\]*\.ya?ml$/i.test(name);
}

export function isPlainJsonFile(name: string): boolean {
  return /\.json$/i.test(name) && !isTerraformFile(name) && !isVariablesFile(name);
}

/** Whether a file with this name can be part of a Terraform or Monaco account, or of an export of the IAM API. */
export function mayBelongToAccount(name: string): boolean {
  return isTerraformFile(name) || isVariablesFile(name) || isYamlFile(name) || isPlainJsonFile(name);
}

/** Whether Terraform code declares access itself, or calls a module whose address names Dynatrace. */
export function declaresDynatraceAccess(text: string): boolean {
  const remoteSources = text.matchAll(/\bsource"?\s*[=:]\s*"(?!\.)[^"\n]*dynatrace[^"\n]*"/gi);
  return (
    /\bdynatrace_(iam_|policy|platform_bucket)/.test(text) ||
    [...remoteSources].some(([source]) => !/\/dynatrace"/i.test(source) || /"([\w-]+\/){2}dynatrace"/i.test(source))
  );
}

/** Other tools have top-level lists with the same names, so each list must come with a key that is Monaco's own. */
export function isMonacoAccountText(text: string): boolean {
  const hasList = (names: string): boolean =>
    new RegExp(`(^|^\\{\\s*|^ +(?="))["']?(${names})["']?\\s*:`, "m").test(text);
  const hasKey = (names: string): boolean => new RegExp(`\\b(${names})["']?\\s*:`).test(text);
  // Only a workspace that is saved under another name than pail.yaml has these keys.
  if (/(^|[{,-]) *["']?(bindings|file)["']? *:/m.test(text)) return false;
  return (
    (hasList("policies") &&
      hasKey("policy") &&
      /\b(allow|deny)\s+[\w-]+:|\blevel["']?\s*:[\s{]*["']?type\b/i.test(text)) ||
    (hasList("boundaries") && /\bquery["']?\s*:[^:]{0,200}\b[\w-]+:[\w.-]/.test(text)) ||
    (hasList("groups") && hasKey("id") && hasKey("account|environments|managementZones|originObjectId")) ||
    (hasList("users|serviceUsers") && /\btype["']?\s*:\s*["']?reference\b/.test(text))
  );
}

/**
 * In a folder that is known to be Monaco's, a plainer file counts too, such as one with buckets, or with groups that
 * have no bindings.
 */
export function mayHoldMonacoResources(text: string): boolean {
  return (
    isMonacoAccountText(text) ||
    (/^configs\s*:/m.test(text) && /\btype\s*:\s*["']?bucket\b/.test(text)) ||
    (/^(policies|boundaries|groups|users|serviceUsers)\s*:/m.test(text) && /\b(id|email)\s*:|^serviceUsers/m.test(text))
  );
}

export function isTerraformShowJson(text: string): boolean {
  return text.includes('"format_version"') && text.includes('"terraform_version"');
}

export function isIamApiJson(text: string): boolean {
  return /"(statementQuery|boundaryQuery|policyBindings)"\s*:/.test(text) && !/"(openapi|swagger)"\s*:/.test(text);
}

export function isIamApiGroupList(text: string): boolean {
  return /"uuid"\s*:/.test(text) && /"owner"\s*:\s*"(LOCAL|SCIM|SAML|DCS|ALL_USERS)"/.test(text);
}
