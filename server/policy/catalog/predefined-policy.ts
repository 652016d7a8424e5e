/** A policy that a binding can refer to by name, without defining it. */
export interface PredefinedPolicy {
  name: string;
  description: string;
  statements: string;
  /** Statements that one of Dynatrace's policies may also have, though no public source settles it. */
  unconfirmedStatements?: string;
}
