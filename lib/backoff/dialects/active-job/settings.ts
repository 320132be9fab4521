export interface ActiveJobSettings {
  attempts?: number | 'unlimited';
  /** A list stands for a proc: what it returns for each retry in turn, the last one repeating. */
  wait?: number | number[] | 'polynomially_longer' | 'exponentially_longer';
  jitter?: number;
}
