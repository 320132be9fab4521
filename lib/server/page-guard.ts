import { headers } from 'next/headers';
import { notFound } from 'next/navigation';
import type { Session } from '../contract/session';
import { isProblem } from '../contract/problem';
import { currentRuntime } from './current';
import { NONCE_HEADER } from './headers';

/** Checks access for a page. The HTTP server has already challenged strangers, which a page cannot do. */
export async function requireSession(): Promise<Session> {
  const requestHeaders = await headers();
  const { access, config, libraries } = currentRuntime();
  try {
    access.checkHost(requestHeaders);
    const user = access.identify(requestHeaders);
    return {
      user: user.name,
      restriction: access.restrictionOn(user)?.detail ?? null,
      isDemo: config.isDemo,
      basePath: config.basePath,
      undoMs: config.undoMs,
      maxJobs: config.maxJobs,
      nonce: requestHeaders.get(NONCE_HEADER) ?? '',
      libraries,
    };
  } catch (error) {
    if (isProblem(error)) notFound();
    throw error;
  }
}
