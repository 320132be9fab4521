import type { JobDetail } from '../../contract/jobs';
import type { Policy } from '../../contract/policies';
import { problem } from '../../contract/problem';
import { reachable } from '../../redis/server';
import type { Catalog } from '../catalog';
import { locate } from './locate';
import { presentDetail } from './present';

/** One job, read from Redis. A discarded job answers to the id that it had. */
export async function readDetail(catalog: Catalog, id: string, policies: Policy[]): Promise<JobDetail> {
  await reachable(catalog.servers);
  for (const where of ['live', 'discarded'] as const) {
    const [found] = await locate(catalog, [id], where);
    if (typeof found !== 'object') continue;
    const { area, entry } = found;
    const { source } = entry.shared;
    // Some errors are only found by comparing all jobs, so a link that is opened first starts that read.
    if (area === 'pending' && entry.shared.pattern === null) await catalog.look([area]);
    const fullRecord = await source.context.pace.urgently(() => source.inspect(area, entry));
    if (fullRecord) return presentDetail(area, entry, fullRecord, policies);
  }
  throw problem(
    404,
    'job-not-found',
    'No job has this id. It has run, moved to another time or been removed.',
  );
}
