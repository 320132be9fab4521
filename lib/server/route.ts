import { z } from 'zod';
import { problem } from '../contract/problem';
import type { User } from './access';
import { currentRuntime } from './current';
import { readBody, readQuery, validate } from './input';
import { problemReply } from './problem-reply';
import type { Runtime } from './runtime';

interface Rules<Query, Body> {
  /** `operator` routes make changes, so viewers and --read-only are refused. */
  role: 'anyone' | 'viewer' | 'operator';
  /** Without one, any query parameter is refused. */
  query?: z.ZodType<Query>;
  body?: z.ZodType<Body>;
}

interface Call<Query, Body> {
  runtime: Runtime;
  request: Request;
  user: User;
  query: Query;
  body: Body;
  /** A dynamic segment of the path. */
  param(name: string): string;
}

const NO_QUERY = z.strictObject({});

export const json = (value: unknown, status = 200): Response =>
  new Response(JSON.stringify(value), {
    status,
    headers: { 'content-type': 'application/json', 'cache-control': 'no-store' },
  });

/** The guard around every route: host, origin, access, input and errors. A handler returns a Response or a JSON value. */
export function route<Query = unknown, Body = unknown>(
  rules: Rules<Query, Body>,
  handle: (call: Call<Query, Body>) => unknown,
) {
  return async (
    request: Request,
    context: { params: Promise<Record<string, string | string[]>> },
  ): Promise<Response> => {
    const runtime = currentRuntime();
    const { access } = runtime;
    try {
      access.checkHost(request.headers);
      if (request.method !== 'GET' && request.method !== 'HEAD') access.checkSameSite(request.headers);
      const user: User =
        rules.role === 'anyone' ? { name: 'anonymous', role: 'viewer' } : access.identify(request.headers);
      const restriction = rules.role === 'operator' && access.restrictionOn(user);
      if (restriction) throw problem(403, restriction.code, restriction.detail);

      const query = validate<unknown>(rules.query ?? NO_QUERY, readQuery(request.url)) as Query;
      const body = (rules.body && validate(rules.body, await readBody(request))) as Body;
      const params = await context.params;
      const result = await handle({
        runtime,
        request,
        user,
        query,
        body,
        param: (name) => String(params[name]),
      });
      return result instanceof Response ? result : json(result);
    } catch (error) {
      const { body, ...init } = problemReply(error, runtime);
      return new Response(body, init);
    }
  };
}
