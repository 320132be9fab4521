import { codeRequestSchema } from '@/lib/contract/code';
import { route } from '@/lib/server/route';

export const POST = route({ role: 'viewer', body: codeRequestSchema }, ({ runtime, body }) =>
  runtime.readCode(body.code),
);
