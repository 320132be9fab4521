import { POLLED_ROUTES } from '@/lib/server/polled-routes';

export const GET = POLLED_ROUTES.groups;
