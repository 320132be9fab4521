export interface ResqueRetrySettings {
  retry_limit?: number;
  retry_delay?: number;
  backoff_strategy?: number[];
  retry_delay_multiplicand_min?: number;
  retry_delay_multiplicand_max?: number;
}
