import { holdChangeSchema } from '@/lib/contract/holds';
import { route } from '@/lib/server/route';

export const PATCH = route({ role: 'operator', body: holdChangeSchema }, ({ runtime, user, body, param }) =>
  runtime.holds.change(param('id'), body, user.name),
);

export const DELETE = route({ role: 'operator' }, async ({ runtime, user, param }) => {
  await runtime.holds.end(param('id'), user.name);
  return new Response(null, { status: 204 });
});
