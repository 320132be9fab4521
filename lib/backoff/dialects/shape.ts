/** A backoff in no library's terms: waits that double up to a cap. A dialect comes as near to it as it can. */
export interface Shape {
  firstMs: number;
  longestMs: number;
  /** The fraction by which a wait may be shorter. */
  jitter: number;
  retries: number;
}

export function doublingSeconds({ firstMs, longestMs, retries }: Shape): number[] {
  const waits: number[] = [];
  for (let ms = firstMs; ms < longestMs; ms *= 2) waits.push(ms);
  return [...waits, longestMs].slice(0, retries).map((ms) => Math.floor(ms / 1000));
}
