import { exportQuerySchema } from '@/lib/contract/filter';
import { route } from '@/lib/server/route';

const MEDIA_TYPES = { ndjson: 'application/x-ndjson', csv: 'text/csv; charset=utf-8' };

export const GET = route(
  { role: 'viewer', query: exportQuerySchema },
  async ({ runtime, query: { format, ...filter } }) => {
    const { chunks, truncated } = await runtime.export(filter, format);
    const body = new ReadableStream<Uint8Array>({
      async pull(stream) {
        const next = await chunks.next();
        if (next.done) stream.close();
        else stream.enqueue(next.value);
      },
    });
    const headers = {
      'content-type': MEDIA_TYPES[format],
      'content-disposition': `attachment; filename="retryboard-jobs${truncated ? '-truncated' : ''}.${format}"`,
      'x-truncated': String(truncated),
      'cache-control': 'no-store',
    };
    return new Response(body, { headers });
  },
);
