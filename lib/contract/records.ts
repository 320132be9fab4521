import { z } from 'zod';
import { type StoredPolicy, storedPolicySchema } from './policies';
import { scheduleSchema } from '../backoff/schema';
import { isRecord, parseJson } from '../util/json/scan';

// What the dashboard and `withRetries` tell each other through Redis. docs/storage.md has the formats.

/** A hash of policy name to record. */
export const POLICIES_KEY = 'retryboard:policies';
/** A sorted set of announcements, each scored by the time at which it lapses. */
export const WORKERS_KEY = 'retryboard:workers';
/** A field of a BullMQ job's hash. */
export const STAMP_FIELD = 'retryboard';

const stampSchema = z.object({ v: z.literal(1), inCode: scheduleSchema, follows: z.boolean() });
const announcementSchema = z.object({
  v: z.literal(1),
  id: z.string(),
  queue: z.string(),
  inCode: scheduleSchema,
  following: z.array(z.string()),
});

export type WorkerStamp = z.infer<typeof stampSchema>;
export type Announcement = z.infer<typeof announcementSchema>;

export function readPolicy(text: string): StoredPolicy | undefined {
  const record = parseJson(text);
  if (!isRecord(record)) return undefined;
  const { v, ...policy } = record;
  return v === 1 ? storedPolicySchema.safeParse(policy).data : undefined;
}

export const readStamp = (text: string): WorkerStamp | undefined =>
  stampSchema.safeParse(parseJson(text)).data;
export const readAnnouncement = (text: string): Announcement | undefined =>
  announcementSchema.safeParse(parseJson(text)).data;

type Scoped = Pick<StoredPolicy, 'queue' | 'jobName' | 'updatedAt'>;

const specificity = ({ queue, jobName }: Scoped) => (jobName ? 2 : 0) + (queue ? 1 : 0);

/** Queue and job name beat job name, which beats queue; among equals the newest wins. One with neither matches no job. */
export function policyFor<Policy extends Scoped>(
  policies: Policy[],
  queue: string | null,
  ...names: (string | null)[]
): Policy | undefined {
  return policies
    .filter(
      (policy) =>
        specificity(policy) > 0 &&
        (policy.queue ?? queue) === queue &&
        (!policy.jobName || names.includes(policy.jobName)),
    )
    .sort((a, b) => specificity(b) - specificity(a) || b.updatedAt.localeCompare(a.updatedAt))[0];
}
