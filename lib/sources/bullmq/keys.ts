// An entry's key is the job's count of failures and its id, so that it changes when the job fails again.

export const keyOf = (jobId: string, failures: number): string =>
  `${failures}_${/^[\da-z]+$/i.test(jobId) ? jobId : `_${Buffer.from(jobId, 'latin1').toString('base64url')}`}`;

export function jobIdOf(key: string): string {
  const encoded = key.slice(key.indexOf('_') + 1);
  return encoded.startsWith('_') ? Buffer.from(encoded.slice(1), 'base64url').toString('latin1') : encoded;
}
