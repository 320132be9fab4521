export interface NodeResqueSettings {
  retryLimit?: number;
  retryDelay?: number;
  backoffStrategy?: number[];
}
