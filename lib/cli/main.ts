import { spawn } from 'node:child_process';
import { once } from 'node:events';

import { version } from '../../package.json';
import { messageOf } from '../contract/problem';
import { parseAddress } from '../redis/address';
import { shareRuntime } from '../server/current';
import { Runtime } from '../server/runtime';
import { waitAtMost } from '../util/time';
import { configure, DEFAULT_SERVER } from './configure';
import { helpText, readFlags } from './flags';
import { listen } from './listen';
import { prepareProcess } from './prepare-process';

const SHUTDOWN_MS = 10_000;

function openBrowser(url: string): void {
  const opener =
    process.platform === 'darwin' ? 'open' : process.platform === 'win32' ? 'explorer' : 'xdg-open';
  // The address is printed anyway.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

async function main(argv: string[]): Promise<void> {
  const { valuesOf } = readFlags(argv, process.env);
  if (valuesOf('help').length > 0) return void process.stdout.write(helpText());
  if (valuesOf('version').length > 0) return console.log(version);
  const config = configure(argv, process.env);
  const isDevelopment = process.env.RETRYBOARD_DEVELOPMENT === '1';
  prepareProcess(isDevelopment);

  let shutDown = async () => {};
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      const closing = shutDown();
      // npm passes Ctrl-C on, so it can arrive twice.
      shutDown = () => closing;
      void waitAtMost(SHUTDOWN_MS, closing).finally(() => process.exit(0));
    });
  }

  const demo = config.isDemo ? await (await import('../demo/demo')).startDemo() : undefined;
  if (demo) config.servers = [{ name: DEFAULT_SERVER, address: parseAddress(demo.url) }];
  const runtime = new Runtime(config);
  runtime.demoOutage = demo?.outage;
  shareRuntime(runtime);
  const { server, port } = await listen(runtime, isDevelopment);
  shutDown = async () => {
    const closed = once(server.close(), 'close');
    await runtime.close();
    server.closeIdleConnections();
    await waitAtMost(500, closed);
    await demo?.stop();
  };

  const url = `http://${config.host.includes(':') ? `[${config.host}]` : config.host}:${port}${config.basePath}`;
  const redis = config.servers.map(({ address }) => address.label);
  runtime.log.info({ url, redis, version, demo: config.isDemo }, 'listening');
  for (const warning of config.warnings) runtime.log.warn(warning);
  if (!demo) return;
  demo.runs.on('run', (job) => {
    runtime.demoRun = { job, at: new Date().toISOString() };
    console.error(`A demo worker ran ${job}`);
  });
  console.error(
    `\nRetryboard is running a demo on a private Redis: ${url}\nTo see your own jobs, add --redis URL. Ctrl-C stops everything.\n`,
  );
  if (config.openBrowser && process.stdout.isTTY) openBrowser(url);
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(`retryboard: ${messageOf(error).split('. To specify')[0]}\nSee --help for the flags.`);
  process.exit(1);
});
