import { whereaboutsQuerySchema } from '@/lib/contract/jobs';
import { route } from '@/lib/server/route';

export const GET = route({ role: 'viewer', query: whereaboutsQuerySchema }, ({ runtime, param, query }) =>
  runtime.whereabouts(param('id'), query.libraryId),
);
