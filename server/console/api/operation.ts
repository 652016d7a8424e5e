/** A GraphQL operation, with the types of its result and its variables. The build makes one for each in operations.graphql. */
export interface Operation<Result, Variables> {
  name: string;
  text: string;
  /** This property never exists. It only carries the two types. */
  types?: (variables: Variables) => Result;
}
