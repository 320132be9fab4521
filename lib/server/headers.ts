/** The connection's own address. The HTTP server overwrites it on every request, as Next hides the socket from routes. */
export const PEER_HEADER = 'x-retryboard-peer';
export const NONCE_HEADER = 'x-retryboard-nonce';

export const SECURITY_HEADERS = {
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'referrer-policy': 'same-origin',
};

const LOCKED = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'";

export const API_POLICY = LOCKED;

export const pagePolicy = (nonce: string): string =>
  `${LOCKED}; script-src 'nonce-${nonce}' 'strict-dynamic'; style-src 'self' 'nonce-${nonce}'; worker-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'`;
