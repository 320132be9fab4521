export interface ResqueRetrySettings {
  retry_limit?: number;
  retry_delay?: number;
  backoff_strategy?: number[];
  retry_delay_multiplicand_min?: number;
  retry_delay_multiplicand_max?: number;
  /** The wait, or the waits, for each class of exception. */
  retry_exceptions?: Record<string, number | number[]>;
  /** The class that is raised every time. By default it is the first that is listed. */
  exception?: string;
}
