import type { z } from 'zod';
import { problem } from '../../contract/problem';
import { parseJson } from '../../util/json/scan';

// A cursor names the last item's place in the order, not an offset, so changes to the list cannot shift it.

export const encodeCursor = (place: unknown[]): string =>
  Buffer.from(JSON.stringify(place)).toString('base64url');

export function decodeCursor<Place>(cursor: string | undefined, schema: z.ZodType<Place>): Place | undefined {
  if (cursor === undefined) return undefined;
  const place = schema.safeParse(parseJson(Buffer.from(cursor, 'base64url').toString()));
  if (!place.success) throw problem(400, 'invalid-request', 'cursor: must be a nextCursor from this route');
  return place.data;
}
