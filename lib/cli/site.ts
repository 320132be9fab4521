import { readFileSync } from 'node:fs';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { getRequestHandlers } from 'next/dist/server/lib/start-server';
import { z } from 'zod';
import { underBasePath } from './base-path';

export type SiteHandler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

function applyBuiltConfig(dir: string): void {
  const files: unknown = JSON.parse(readFileSync(join(dir, '.next', 'required-server-files.json'), 'utf8'));
  process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(
    z.object({ config: z.unknown() }).parse(files).config,
  );
}

/** Loads the Next application: the built one beside this program, or the checkout's sources. */
export async function loadSite(
  server: Server,
  port: number,
  basePath: string,
  isDevelopment: boolean,
): Promise<SiteHandler> {
  const dir = isDevelopment ? process.cwd() : join(dirname(__filename), '..', 'site');
  if (!isDevelopment) applyBuiltConfig(dir);
  const load = createRequire(join(dir, 'server.js'));
  const next = load('next/dist/server/lib/start-server') as { getRequestHandlers: typeof getRequestHandlers };
  const { requestHandler, upgradeHandler } = await next.getRequestHandlers({
    dir,
    port,
    server,
    hostname: 'localhost',
    isDev: isDevelopment,
    quiet: true,
    onDevServerCleanup: undefined,
  });
  if (isDevelopment) server.on('upgrade', upgradeHandler);
  return isDevelopment ? requestHandler : underBasePath(requestHandler, basePath);
}
