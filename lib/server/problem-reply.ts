import { STATUS_CODES } from 'node:http';
import { isProblem, problem } from '../contract/problem';
import type { Runtime } from './runtime';

/** An error as RFC 9457 has it. Anything unforeseen goes to the log and not to the client. */
export function problemReply(error: unknown, runtime: Runtime) {
  if (!isProblem(error)) runtime.logFault(error, 'request failed');
  const { status, code, message, headers } = isProblem(error)
    ? error
    : problem(500, 'internal-error', 'An unexpected error; the server log has it.');
  return {
    status,
    headers: { 'content-type': 'application/problem+json', 'cache-control': 'no-store', ...headers },
    body: JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, code, detail: message }),
  };
}
