import type { Storm } from '@/lib/backoff/simulation';
import type { Schedule } from '@/lib/backoff/dialects/registry';
import { compareStorms } from '@/lib/client/configurator/storm-series';

addEventListener('message', ({ data }: MessageEvent<{ schedule: Schedule; storm: Storm }>) => {
  postMessage(compareStorms(data.schedule, data.storm));
});
