// Finds a job that has left its place. Resque gives it no id, so it is known by its bytes, or by Active Job's id.
import type { Pace } from '../../redis/pace';
import type { Trace } from '../adapter';
import type { Trash } from '../shared/trash';
import type { DelayedQueue } from './delayed-queue';
import type { FailedLists } from './failed-lists';
import { classNameOf, digestIn, digestOf, type Listed } from './job-list';
import { queuedJobs, runningJobs } from './live-jobs';

/** Of the failed entries, only this many of the newest are tried. */
const MOST_TRIED = 20_000;
const MOST_QUEUES = 20;

/** The digests that this job has in a delayed list, as Ruby and as node-resque write it. */
function delayedDigests(className: string, argsJson: string, queue: string | null): string[] {
  const [name, args, place] = [
    `"class":${JSON.stringify(className)}`,
    `"args":${argsJson}`,
    `"queue":${JSON.stringify(queue)}`,
  ];
  return [`{${name},${args},${place}}`, `{${name},${place},${args}}`].map((json) =>
    digestOf(Buffer.from(json)),
  );
}

interface Places {
  pace: Pace;
  prefix: string;
  queues: string[];
  delayed: DelayedQueue;
  failedLists: FailedLists;
  trash: Trash;
}

export async function trace(
  places: Places,
  digests: string[],
  libraryId: string | undefined,
): Promise<Trace> {
  const { pace, prefix, queues, delayed, failedLists, trash } = places;
  const isSought = (entry: Listed) =>
    digests.includes(digestIn(entry.key)) || (libraryId !== undefined && entry.libraryId === libraryId);
  const wasDelayedAs = (...job: Parameters<typeof delayedDigests>) =>
    delayedDigests(...job).some((digest) => digests.includes(digest));

  for (const entry of delayed.mirror.entries()) if (isSought(entry)) return { area: 'pending', entry };
  const running = await runningJobs(pace, prefix);
  for (const queue of queues.slice(0, MOST_QUEUES)) {
    const jobs = [...((await queuedJobs(pace, prefix, queue)) ?? []), ...running];
    const isLive = jobs.some(({ className, argsJson, activeJob }) =>
      activeJob?.id && libraryId ? activeJob.id === libraryId : wasDelayedAs(className, argsJson, queue),
    );
    if (isLive) return 'waiting';
  }
  const dead = [...failedLists.mirror.entries()]
    .slice(-MOST_TRIED)
    .findLast((entry) => isSought(entry) || wasDelayedAs(classNameOf(entry), entry.args, entry.shared.queue));
  if (dead) return { area: 'dead', entry: dead };
  const copy = trash.find(({ key }) => digests.includes(digestIn(key)));
  return copy ? { area: 'discarded', entry: copy } : 'unknown';
}
