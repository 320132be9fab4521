import { problem } from '@/lib/api/problem';
import { route } from '@/lib/server/route';

export const GET = route({ role: 'anyone' }, async ({ runtime }) => {
  if (await runtime.isHealthy()) return { status: 'ok' };
  throw problem(503, 'redis-unavailable', 'Redis is not answering.');
});
