export interface BullmqSettings {
  attempts?: number;
  backoff?: number | { type: 'fixed' | 'exponential'; delay?: number; jitter?: number };
}
