/**
 * An entity's type has two spellings. Dynatrace documents it in upper snake case, as in `PROCESS_GROUP_INSTANCE`, and
 * exported accounts use the name of its view, as in `dt.entity.process_group_instance`. Pail compares view names.
 */

export const ENTITY_VIEW_PREFIX = "dt.entity.";

/** Whether the text is an entity type in upper snake case, or the start of one. A custom type has a colon. */
export function isUpperSnakeType(text: string): boolean {
  return /^[A-Z][A-Z0-9_:-]*$/.test(text);
}

/** Returns the fields with `entity.type` written as the name of a view. */
export function withViewAsEntityType<Fields extends Readonly<Record<string, unknown>>>(fields: Fields): Fields {
  const type = fields["entity.type"];
  if (typeof type !== "string" || !isUpperSnakeType(type)) return fields;
  return { ...fields, "entity.type": ENTITY_VIEW_PREFIX + type.toLowerCase() };
}
