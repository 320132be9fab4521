/** An error whose stack reads like an application's, since the demo's real frames are in a bundle. */
export function failure(type: string, message: string, module: string): Error {
  const stack = [
    `${type}: ${message}`,
    '    at Client.request (/srv/shop/node_modules/undici/lib/client.js:412:17)',
    `    at callProvider (/srv/shop/src/${module}/provider.ts:58:11)`,
    `    at handle (/srv/shop/src/${module}/job.ts:21:9)`,
    '    at process.processTicksAndRejections (node:internal/process/task_queues:95:5)',
  ];
  return Object.assign(new Error(message), { name: type, stack: stack.join('\n') });
}

export type OnRun = (name: string, args: unknown) => void;

export type Stop = () => Promise<unknown>;
