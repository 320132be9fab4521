import { z } from 'zod';
import { problem } from '@/lib/contract/problem';
import { route } from '@/lib/server/route';

const notFound = route({ role: 'viewer', query: z.unknown() }, () => {
  throw problem(404, 'route-not-found', 'There is no such route. /api/openapi.json lists them.');
});

export { notFound as DELETE, notFound as GET, notFound as PATCH, notFound as POST, notFound as PUT };
