export { drawDelay, parseSchedule, plan, preview } from './calculator';
export type { BullmqSettings } from './dialects/bullmq/settings';
export type { EventqSettings } from './dialects/eventq/settings';
export type { Dialect, Schedule } from './dialects/registry';
export type { ResqueRetrySettings } from './dialects/resque-retry/settings';
export type { SqsRetrySettings } from './dialects/sqs-retry/settings';
export { judgeOutage, type OutageVerdict } from './outage';
export type * from './types';
