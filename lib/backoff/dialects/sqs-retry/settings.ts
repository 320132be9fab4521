export interface SqsRetrySettings {
  strategy: 'exponential' | 'linear' | 'constant';
  seed_delay: number;
  max_attempts: number;
}
