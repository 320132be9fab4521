import { pagingSchema } from '@/lib/contract/filter';
import { idempotencyKeySchema, operationRequestSchema } from '@/lib/contract/operations';
import { validate } from '@/lib/server/input';
import { json, route } from '@/lib/server/route';

export const GET = route({ role: 'viewer', query: pagingSchema }, ({ runtime, query }) =>
  runtime.operations.list(query),
);

export const POST = route(
  { role: 'operator', body: operationRequestSchema },
  async ({ runtime, request, user, body }) => {
    const key = validate(
      idempotencyKeySchema,
      request.headers.get('idempotency-key') ?? undefined,
      'Idempotency-Key',
    );
    const operation = await runtime.operations.start(body, user.name, key);
    return json(operation, operation.status === 'running' ? 202 : 200);
  },
);
