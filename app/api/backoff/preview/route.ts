import { preview } from '@/lib/backoff';
import { scheduleSchema } from '@/lib/backoff/schema';
import { route } from '@/lib/server/route';

export const POST = route({ role: 'viewer', body: scheduleSchema }, ({ body }) => preview(body));
