import { isProblem, messageOf, type Problem, problem } from '../api/problem';

export const REPLICA = 'This Redis is a replica. Connect to its primary to change jobs.';
export const READ_ONLY_USER =
  'This Redis user may not make changes. docs/deployment.md lists the permissions it needs.';

export const unavailable = (detail: string): Problem => problem(503, 'redis-unavailable', detail);

const CAUSES: [RegExp, string][] = [
  [/WRONGPASS|invalid password|AUTH failed/i, 'it refused the user name or password'],
  [/NOAUTH/, 'it requires a password, and none was accepted'],
  [/ECONNREFUSED/, 'the connection was refused. Is it running?'],
  [/ENOTFOUND|EAI_AGAIN/, 'its host name does not resolve'],
  [/ENOENT/, 'its socket does not exist'],
  [
    /self.signed|unable to (verify|get local)/i,
    'its TLS certificate is not trusted. Give its CA with --tls-ca',
  ],
  [/ETIMEDOUT|Socket timeout|^EXPIRED/, 'it is not answering'],
  [/^MOVED/, 'it is part of a cluster. Connect with redis+cluster://'],
  [/^LOADING/, 'it is still loading its data'],
  [/max retries|isn't writeable|Connection is closed|ECONNRESET|EPIPE/, 'the connection was lost'],
];

/** Says what went wrong with the Redis at `label`, in words that an operator can act on. */
export function explainFault(error: unknown, label: string): Problem {
  if (isProblem(error)) return error;
  const code = error instanceof Error && 'code' in error ? String(error.code) : '';
  const message = messageOf(error) || code;
  if (/\bOOM\b/.test(message)) {
    const detail = `Redis at ${label} is out of memory (maxmemory). Nothing was lost. A permanent discard still works.`;
    return problem(503, 'redis-out-of-memory', detail);
  }
  if (/\bREADONLY\b/.test(message)) return problem(403, 'read-only', REPLICA);
  if (/NOPERM|user executing the script/.test(message)) {
    return problem(403, 'redis-permission', `Redis at ${label} refused a command: ${message.slice(0, 200)}`);
  }
  const cause = CAUSES.find(([pattern]) => pattern.test(message))?.[1] ?? message.slice(0, 200);
  return unavailable(`Cannot use Redis at ${label}: ${cause}`);
}

export const isWrongType = (reply: unknown): boolean =>
  reply instanceof Error && reply.message.includes('WRONGTYPE');

/** For reads of Retryboard's own keys, which a read-only user need not be allowed. */
export function ignoreRefusal(error: unknown): unknown[] {
  if (isProblem(error) && error.code === 'redis-permission') return [];
  throw error;
}
