export type { Schedule } from '../backoff/types';
export type * from './types';
export { type RetryingProcessor, withRetries } from './with-retries';
