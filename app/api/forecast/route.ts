import { filterSchema } from '@/lib/api/filter';
import { route } from '@/lib/server/route';

export const GET = route({ role: 'viewer', query: filterSchema }, ({ runtime, query }) =>
  runtime.lists.forecast(query),
);
