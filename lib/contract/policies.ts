import { z } from 'zod';
import { scheduleSchema, scheduleSchemaWith } from '../backoff/schema';
import { count, time } from './jobs';

const label = z.string().min(1, 'must not be empty').max(500);

export const policyNameSchema = z
  .string()
  .regex(/^[^\p{Cc}]{1,100}$/u, 'must be 1 to 100 characters, without control characters');

const scope = { queue: label.optional(), jobName: label.optional() };
const saved = { ...scope, name: z.string(), updatedAt: time, updatedBy: z.string() };

export const policyRequestSchema = scheduleSchemaWith({
  ...scope,
  server: label.optional().describe('The Redis server whose jobs it is for; the first by default'),
});

export const storedPolicySchema = scheduleSchemaWith(saved);
export const policySchema = scheduleSchemaWith({ ...saved, server: z.string() });

export const policyListSchema = z.object({
  items: z.array(policySchema),
  unreadable: z.array(z.string()).describe('Names of stored policies that this release cannot read'),
  workers: z.array(
    z.object({
      server: z.string(),
      queue: z.string(),
      count,
      following: z.array(z.string()).describe('Names of the saved policies that they have loaded'),
      inCode: scheduleSchema,
    }),
  ),
});

export const previewSchema = z.object({
  retries: z.array(z.object({ retry: count, minMs: count, maxMs: count })),
  totalMinMs: count,
  totalMaxMs: count,
  endless: z.boolean(),
  truncated: z.boolean(),
  retryCount: count.nullable(),
  window: z.object({ ms: z.number(), fewestRetries: count }).optional(),
  finalWaitMs: count,
  destination: z.string(),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })),
});

export type PolicyRequest = z.infer<typeof policyRequestSchema>;
export type StoredPolicy = z.infer<typeof storedPolicySchema>;
export type Policy = z.infer<typeof policySchema>;
export type PolicyList = z.infer<typeof policyListSchema>;
