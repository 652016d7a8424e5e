/** UTF-16 offsets into the source text; `end` is exclusive. */
export interface TextSpan {
  start: number;
  end: number;
}
