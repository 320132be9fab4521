import { selectionRequestSchema } from '@/lib/api/operations';
import { route } from '@/lib/server/route';

export const POST = route({ role: 'operator', body: selectionRequestSchema }, ({ runtime, body }) =>
  runtime.operations.selections.create(body.filter),
);
