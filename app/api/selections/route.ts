import { selectionRequestSchema } from '@/lib/contract/operations';
import { route } from '@/lib/server/route';

export const POST = route({ role: 'operator', body: selectionRequestSchema }, ({ runtime, body }) =>
  runtime.operations.selections.create(body.filter),
);
