import type { IncomingMessage, ServerResponse } from 'node:http';
import { POLLED_ROUTES } from '../server/polled-routes';

// Next's router takes several times as long as a page of jobs does, so the polled routes are called directly.
// They are the same handlers, with the same guard.
const POLLED = new Map(Object.entries(POLLED_ROUTES));

/** Answers the request and gives true, if it is for one of the polled routes. */
export async function answerDirectly(
  request: IncomingMessage,
  response: ServerResponse,
  basePath: string,
): Promise<boolean> {
  const { method, url = '' } = request;
  const prefix = `${basePath}/api/`;
  const handler =
    method === 'GET' && url.startsWith(prefix) && POLLED.get(url.slice(prefix.length).split('?', 1)[0] ?? '');
  if (!handler) return false;
  const headers = Object.entries(request.headers).map(([name, value]): [string, string] => [
    name,
    String(value),
  ]);
  const reply = await handler(new Request(`http://localhost${url}`, { headers }), {
    params: Promise.resolve({}),
  });
  const body = await reply.text();
  response
    .writeHead(reply.status, {
      ...Object.fromEntries(reply.headers),
      'content-length': Buffer.byteLength(body),
    })
    .end(body);
  return true;
}
