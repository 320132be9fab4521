import { route } from '@/lib/server/route';

export const GET = route({ role: 'viewer' }, ({ runtime, param }) => runtime.detail(param('id')));
