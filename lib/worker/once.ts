import { randomUUID } from 'node:crypto';
import { clientOf, runScript } from './job-redis';
import ACQUIRE from './lua/acquire-lock.lua';
import FINISH from './lua/mark-finished.lua';
import RELEASE from './lua/release-lock.lua';
import RENEW from './lua/renew-lock.lua';
import { postpone, type Start } from './postpone';
import type { Once, RetryableJob } from './types';

const FINISHED = 'v1:finished';
const LONGEST_RECHECK_MS = 1000;

const DEFAULT_ONCE = { lifespanMs: 3_600_000, lockMs: 30_000 };

/** Runs `work` unless the job's message is finished, or being worked on elsewhere. */
export async function runOnce<Job extends RetryableJob, Result>(
  once: Once<Job>,
  start: Start<Job>,
  work: () => Promise<Result>,
  report: (error: unknown) => void,
): Promise<Result | undefined> {
  const { lifespanMs = DEFAULT_ONCE.lifespanMs, lockMs = DEFAULT_ONCE.lockMs } = once;
  const { job } = start;
  const message = once.key(job);
  if (message === undefined || message === null || message === '') return work();
  if (typeof message === 'object') throw new TypeError('once.key must return a string or a number.');

  const client = clientOf(job);
  const key = `retryboard:once:${job.queueQualifiedName}:${message}`;
  const run = (lua: string, ...args: (string | number)[]) => runScript(client, lua, [key], ...args);
  // The value is unique to one attempt, so a worker that lost its lock cannot touch its successor's.
  const lock = `v1:running:${randomUUID()}`;
  const holder = await run(ACQUIRE, lock, lockMs).catch(async (error: unknown) => {
    // This is no failure of the job's, so it waits. Redis may have granted the lock before the reply was lost.
    report(error);
    await run(RELEASE, lock).catch(() => {});
  });
  if (holder === FINISHED) return undefined;
  if (holder !== lock) return postpone(start, Math.min(LONGEST_RECHECK_MS, lockMs), report);

  const renewal = setInterval(() => void run(RENEW, lock, lockMs).catch(report), lockMs / 3).unref();
  try {
    const result = await work();
    await run(FINISH, FINISHED, lifespanMs).catch(report);
    return result;
  } catch (error) {
    await run(RELEASE, lock).catch(report);
    throw error;
  } finally {
    clearInterval(renewal);
  }
}
