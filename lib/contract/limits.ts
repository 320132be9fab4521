/** Past any of these a request is refused at once. docs/api.md lists them. */
export const LIMITS = {
  bodyBytes: 1024 * 1024,
  nesting: 16,
  ids: 10_000,
  pageSize: 1000,
  searchLength: 500,
  idempotencyKeyLength: 200,
  listedArgs: 1000,
  listedMessage: 500,
  policies: 500,
  holds: 50,
  holdMs: 7 * 86_400_000,
  reasonLength: 500,
  /** Ruby refuses to read JSON that is nested 100 deep, and a job's record adds levels of its own. */
  argumentsNesting: 90,
  followed: 1000,
  codeLength: 100_000,
  /** In levels of the syntax tree, of which a bracket or a block takes up to four. */
  codeNesting: 200,
};
