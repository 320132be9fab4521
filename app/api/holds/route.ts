import { holdRequestSchema } from '@/lib/contract/holds';
import { POLLED_ROUTES } from '@/lib/server/polled-routes';
import { route } from '@/lib/server/route';

export const GET = POLLED_ROUTES.holds;

export const POST = route({ role: 'operator', body: holdRequestSchema }, ({ runtime, user, body }) =>
  runtime.holds.create(body, user.name),
);
