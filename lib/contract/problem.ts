import { z } from 'zod';

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.number().int(),
  code: z.string(),
  detail: z.string(),
});

/** An error that is safe to show. It is told by its fields, as `instanceof` fails across Next's module copies. */
export interface Problem extends Error {
  status: number;
  code: string;
  headers?: Record<string, string>;
}

export const problem = (
  status: number,
  code: string,
  detail: string,
  headers?: Problem['headers'],
): Problem => Object.assign(new Error(detail), { name: 'Problem', status, code, headers });

export const isProblem = (error: unknown): error is Problem =>
  typeof error === 'object' && error !== null && 'name' in error && error.name === 'Problem';

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
