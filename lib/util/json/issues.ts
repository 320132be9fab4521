import type { z } from 'zod';

export interface Complaint {
  /** Dotted, such as `settings.backoff.delay`. */
  path: string;
  message: string;
}

/** Turns zod's issues into messages that each name one field. */
export function complaintsOf(issues: readonly z.core.$ZodIssue[], parent: PropertyKey[] = []): Complaint[] {
  return issues.flatMap((issue): Complaint[] => {
    const path = [...parent, ...issue.path];
    const at = (...more: string[]) => [...path, ...more].map(String).join('.');
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => ({ path: at(key), message: 'is not a known name' }));
    }
    if (issue.code === 'invalid_union') {
      // The branch that got past the value's type knows what is really wrong.
      const closest = issue.errors.find((branch) =>
        branch.every((inner) => inner.code !== 'invalid_type' || inner.path.length > 0),
      );
      if (closest) return complaintsOf(closest, path);
    }
    return [{ path: at(), message: issue.message }];
  });
}

export const describeComplaints = (complaints: Complaint[]): string =>
  complaints
    .slice(0, 10)
    .map(({ path, message }) => (path ? `${path.slice(0, 200)}: ${message}` : message))
    .join('; ');
