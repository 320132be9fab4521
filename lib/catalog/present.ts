import { LRUCache } from 'lru-cache';
import type { Job, JobDetail } from '../api/jobs';
import type { Policy } from '../api/policies';
import { preview, type Schedule } from '../backoff';
import { policyFor } from '../policies/records';
import { iso } from '../server/time';
import { exactTime } from '../sources/failed-at';
import { idOf } from '../sources/ids';
import type { Area, Entry, Kind, Particulars } from '../sources/source';
import { dueAtOf } from './matcher';

const remainders = new LRUCache<
  string,
  { retryCount: number | null; minMs: number; maxMs: number; isKnown: boolean }
>({ max: 2000 });

/** The waits that are left once the pending retry has failed too. */
function remainderOf(schedule: Schedule, failures: number) {
  const key = JSON.stringify([schedule, failures]);
  let remainder = remainders.get(key);
  if (!remainder) {
    const { retryCount, totalMinMs, totalMaxMs, truncated } = preview(schedule, failures + 1);
    remainders.set(
      key,
      (remainder = { retryCount, minMs: totalMinMs, maxMs: totalMaxMs, isKnown: !truncated }),
    );
  }
  return remainder;
}

/** A BullMQ job obeys its own options unless `withRetries` has taken over; for Resque a saved policy is all there is. */
function governing(
  { source, stamp, queue, name }: Kind,
  policies: Policy[],
): { name: string | null; schedule: Schedule } | undefined {
  if (source.library === 'bullmq' && !stamp?.follows) return stamp && { name: null, schedule: stamp.inCode };
  const saved = policyFor(
    policies.filter(({ server }) => server === source.context.server.name),
    queue,
    name,
  );
  if (!saved) return stamp && { name: null, schedule: stamp.inCode };
  return { name: saved.name, schedule: { dialect: saved.dialect, settings: saved.settings } as Schedule };
}

function errorOf({ kind, message, failedAt }: Entry): Job['error'] {
  if (kind.pattern === null) return null;
  const exact = exactTime(failedAt);
  const failedAtText = exact === null ? (failedAt ?? undefined) : undefined;
  return { type: kind.errorType, message, failedAt: exact === null ? null : iso(exact), failedAtText };
}

export function presentJob(area: Area, entry: Entry, policies: Policy[]): Job {
  const { kind } = entry;
  const dueAt = dueAtOf(area, entry);
  const job: Job = {
    id: idOf(area, entry),
    source: kind.source.id,
    server: kind.source.context.server.name,
    queue: kind.queue,
    name: kind.name,
    argsJson: entry.args,
    argsTruncated: entry.argsTruncated,
    state: kind.state,
    dueAt: dueAt === null ? null : iso(dueAt),
    failures: entry.failures,
    maxAttempts: kind.maxAttempts,
    error: errorOf(entry),
    discardedAt: area === 'discarded' ? iso(entry.at) : undefined,
    note: kind.note ?? kind.source.caveat(area, entry),
  };

  const policy =
    (area === 'pending' || kind.stamp) && kind.state !== 'unreadable' ? governing(kind, policies) : undefined;
  if (!policy) return job;
  const { retryCount, minMs, maxMs, isKnown } = remainderOf(policy.schedule, entry.failures);
  job.maxAttempts = retryCount === null ? null : retryCount + 1;
  const givesUp =
    isKnown && area === 'pending' ? { earliest: iso(entry.at + minMs), latest: iso(entry.at + maxMs) } : null;
  job.policy = { name: policy.name, givesUp };
  return job;
}

export function presentDetail(
  area: Area,
  entry: Entry,
  particulars: Particulars,
  policies: Policy[],
): JobDetail {
  const { summary, message, ...rest } = particulars;
  const job = presentJob(area, { ...entry, ...summary, message }, policies);
  const schedule = job.policy && governing(summary.kind, policies)?.schedule;
  return { ...job, ...rest, argsTruncated: false, ...(schedule && { schedule, customBackoff: null }) };
}
