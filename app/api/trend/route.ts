import { trendQuerySchema } from '@/lib/contract/trend';
import { route } from '@/lib/server/route';

export const GET = route({ role: 'viewer', query: trendQuerySchema }, ({ runtime, query }) =>
  runtime.trends.read(query),
);
