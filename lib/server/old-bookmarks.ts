// Where resque-web's addresses lead. Each function takes the parts of the path after the first.
import { LIMITS } from '../contract/limits';
import { readActiveJob } from '../sources/shared/active-job';
import { parseJson } from '../util/json/scan';
import { unescapeJson } from '../util/text';

const withQuery = (path: string, query: Record<string, string | undefined>) => {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
};

/** Next leaves the parts encoded, and a link may have been encoded badly. */
function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** The "All schedules" link names one job by its arguments, as JSON. An Active Job is searched by its own id. */
function searchFor(argsJson: string): string {
  const args = parseJson(argsJson);
  const activeJob = readActiveJob(Array.isArray(args) ? args[0] : undefined);
  return (activeJob?.id ?? unescapeJson(argsJson)).slice(0, LIMITS.searchLength);
}

export function screenForDelayed([first, ...rest]: string[], argsJson = ''): string | undefined {
  if (first === undefined || first === 'search') return '/retry';
  if (first === 'jobs' && rest.length > 0)
    return withQuery('/retry', { view: 'jobs', name: decoded(rest.join('/')), search: searchFor(argsJson) });
  return /^\d+$/.test(first) && rest.length === 0 ? `/retry/${first}` : undefined;
}

/** With a failed list for each queue, resque-web names the list, such as `mail_failed`. */
export function screenForFailed(
  [list, ...rest]: string[],
  className: string | undefined,
): string | undefined {
  if (rest.length > 0) return undefined;
  const queue = list === undefined || list === 'failed' ? undefined : decoded(list).replace(/_failed$/, '');
  return withQuery('/dead', { queue, name: className });
}
