import { route } from '@/lib/server/route';

export const POST = route({ role: 'operator' }, ({ runtime, user, param }) => {
  runtime.log.info({ id: param('id'), user: user.name }, 'cancel requested');
  return runtime.operations.cancel(param('id'));
});
