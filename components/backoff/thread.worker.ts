import { advise } from '@/lib/backoff/advice';
import { compareStorms } from '@/lib/client/configurator/storm-series';

const TASKS = { advise, compareStorms };
export type Tasks = typeof TASKS;

addEventListener('message', ({ data }: MessageEvent<{ task: keyof Tasks; args: unknown[] }>) => {
  postMessage(Reflect.apply(TASKS[data.task], undefined, data.args));
});
