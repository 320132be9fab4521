import { listQuerySchema } from '@/lib/api/filter';
import { route } from '@/lib/server/route';

export const GET = route(
  { role: 'viewer', query: listQuerySchema },
  ({ runtime, query: { limit, cursor, ...filter } }) => runtime.lists.jobs(filter, { limit, cursor }),
);
