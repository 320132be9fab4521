import { policyNameSchema, policyRequestSchema } from '@/lib/contract/policies';
import { validate } from '@/lib/server/input';
import { route } from '@/lib/server/route';

export const PUT = route({ role: 'operator', body: policyRequestSchema }, ({ runtime, user, body, param }) =>
  runtime.policies.save(validate(policyNameSchema, param('name'), 'name'), body, user.name),
);

export const DELETE = route({ role: 'operator' }, async ({ runtime, user, param }) => {
  await runtime.policies.delete(param('name'), user.name);
  return new Response(null, { status: 204 });
});
