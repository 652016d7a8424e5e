/** UTF-16 offsets into the source text; `end` is exclusive. */
export interface Span {
  start: number;
  end: number;
}
