export interface SidekiqSettings {
  /** Sidekiq's major version, where 8 stands for 8.1 and later. */
  version?: 6 | 7 | 8;
  retry?: number | boolean;
  max_retries?: number;
  retry_for?: number;
  /** What the block returns: always the same, or for each retry in turn, the last one repeating. */
  sidekiq_retry_in?: number | number[];
}
