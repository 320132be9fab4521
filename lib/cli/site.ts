import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { getRequestHandlers } from 'next/dist/server/lib/start-server';
import { z } from 'zod';

/** As set in next.config.js. */
const PLACEHOLDER = '__retryboard_base__';
const TEXT_FILE = /\.(js|json|html|rsc|css|meta)$/;

export type SiteHandler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** Next writes the base path plainly, and with its slashes escaped inside patterns. */
function withBasePath(text: string, basePath: string): string {
  return text.replace(new RegExp(`(\\\\*/)${PLACEHOLDER}`, 'g'), (_, slash: string) =>
    basePath.replaceAll('/', slash),
  );
}

function copyWithBasePath(from: string, to: string, basePath: string): void {
  mkdirSync(to, { recursive: true });
  for (const item of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, item.name), join(to, item.name)];
    if (item.isDirectory()) copyWithBasePath(source, target, basePath);
    else if (TEXT_FILE.test(item.name))
      writeFileSync(target, withBasePath(readFileSync(source, 'latin1'), basePath), 'latin1');
    else copyFileSync(source, target);
  }
}

/** Next fixes its base path when it builds, so each start serves a temporary copy with the wanted one. */
function prepareCopy(built: string, basePath: string): string {
  const copy = mkdtempSync(join(tmpdir(), 'retryboard-site-'));
  process.once('exit', () => rmSync(copy, { recursive: true, force: true }));
  copyWithBasePath(join(built, '.next'), join(copy, '.next'), basePath);
  symlinkSync(join(built, 'node_modules'), join(copy, 'node_modules'), 'junction');

  const files: unknown = JSON.parse(readFileSync(join(copy, '.next', 'required-server-files.json'), 'utf8'));
  process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(
    z.object({ config: z.unknown() }).parse(files).config,
  );
  return copy;
}

/** Loads the Next application: the built one beside this program, or the checkout's sources. */
export async function loadSite(
  server: Server,
  port: number,
  basePath: string,
  isDevelopment: boolean,
): Promise<SiteHandler> {
  const dir = isDevelopment ? process.cwd() : prepareCopy(join(dirname(__filename), '..', 'site'), basePath);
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
  return requestHandler;
}
