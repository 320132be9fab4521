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
};
