import { demoOutageRequestSchema } from '@/lib/contract/jobs';
import { problem } from '@/lib/contract/problem';
import { route } from '@/lib/server/route';

export const PUT = route({ role: 'operator', body: demoOutageRequestSchema }, ({ runtime, body }) => {
  if (!runtime.demoOutage) throw problem(404, 'not-the-demo', 'Only the demo has an outage to start or end.');
  return Object.assign(runtime.demoOutage, body);
});
