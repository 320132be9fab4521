import { plan } from '../../backoff/calculator';
import type { Schedule } from '../../backoff/dialects/registry';
import { scheduleSchema } from '../../backoff/schema';
import { type Payload, timeIn } from './payload';

/** Sidekiq reads the clock twice, for the failure and for the due time. */
const SLACK_MS = 1000;

/** A job carries its limits, but `sidekiq_retry_in` is in the code. So the waits count as known only if the last one fits Sidekiq's own. */
export function scheduleOf({ fields, activeJob }: Payload, dueAt: number): Schedule | null {
  const { retry, retry_for, retry_count: count } = fields;
  const stamp = fields.retried_at ?? fields.failed_at;
  const failedAt = timeIn(stamp);
  // Active Job's own attempts are among the job's failures, and not in Sidekiq's count.
  if (failedAt === null || typeof count !== 'number' || activeJob?.executions) return null;
  // Version 8 writes its times in milliseconds.
  const settings = { version: Number(stamp) > 1e11 ? 8 : 7, retry, retry_for: retry_for ?? undefined };
  const schedule = scheduleSchema.safeParse({ dialect: 'sidekiq', settings }).data;
  if (!schedule) return null;
  const { range, retryCount } = plan(schedule);
  const [{ minMs, maxMs }, waitMs] = [range(count + 1), dueAt - failedAt];
  return count < retryCount && waitMs >= minMs - SLACK_MS && waitMs <= maxMs + SLACK_MS ? schedule : null;
}
