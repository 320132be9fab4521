import { filterSchema } from '@/lib/contract/filter';
import { route } from '@/lib/server/route';

export const GET = route({ role: 'viewer', query: filterSchema }, ({ runtime, param, query }) =>
  runtime.lists.group(param('id'), query),
);
