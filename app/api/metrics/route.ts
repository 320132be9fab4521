import { route } from '@/lib/server/route';

export const GET = route(
  { role: 'viewer' },
  async ({ runtime: { metrics } }) =>
    new Response(await metrics.scrape(), {
      headers: { 'content-type': metrics.contentType, 'cache-control': 'no-store' },
    }),
);
