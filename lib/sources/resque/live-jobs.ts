// The jobs that Retryboard does not list, since they are running or waiting in a queue. They have counters too.
import type { Pace } from '../../redis/pace';
import { textsOf } from '../../redis/replies';
import { Portion, readStrings } from '../../redis/walk';
import { memberText } from '../../util/json/scan';
import { type Payload, readPayload } from './payload';

const LONGEST_READ_QUEUE = 1000;
const PAGE = 20;

export async function runningJobs(pace: Pace, prefix: string): Promise<Payload[]> {
  const [workers] = await pace.send([['smembers', `${prefix}workers`]]);
  const keys = textsOf(workers).map((worker) => `${prefix}worker:${worker}`);
  return (await readStrings(pace, keys, new Portion(500))).flatMap(
    (record) => (record && readPayload(memberText(record.toString(), 'payload') ?? '')) ?? [],
  );
}

/** The jobs that wait in these queues or are running. Null if a queue is too long to read. */
export async function liveJobs(
  pace: Pace,
  prefix: string,
  queues: Iterable<string>,
): Promise<Payload[] | null> {
  const jobs: Payload[] = [];
  for (const queue of queues) {
    const key = `${prefix}queue:${queue}`;
    const [length] = await pace.send([['llen', key]]);
    if (Number(length) > LONGEST_READ_QUEUE) return null;
    // Jobs move towards the head and then to a worker, so reading in that order misses none.
    for (let end = Number(length); end > 0; end -= PAGE) {
      const [page] = await pace.send([['lrange', key, Math.max(0, end - PAGE), end - 1]]);
      jobs.push(...textsOf(page).flatMap((text) => readPayload(text) ?? []));
    }
  }
  return [...jobs, ...(await runningJobs(pace, prefix))];
}
