import { instantMs } from '../api/filter';
import type { OperationRequest, SkipReason } from '../api/operations';
import type { Located } from '../catalog/locate';
import { obtain, tally } from '../server/collections';
import { clampTime } from '../server/time';
import type { Area, Source, Target } from '../sources/source';
import type { Targets } from './targets';

/** An operation's jobs, sorted into what each source must do. */
export interface Work {
  total: number;
  skipped: Map<SkipReason, number>;
  bySource: Map<Source, Map<Area, Target[]>>;
  isPendingFresh: boolean;
}

export function addTarget(bySource: Work['bySource'], source: Source, area: Area, target: Target): void {
  const byArea = obtain(bySource, source, () => new Map<Area, Target[]>());
  obtain(byArea, area, () => []).push(target);
}

function obstacleTo(
  { action, permanent }: OperationRequest,
  { area, entry }: Located,
): SkipReason | undefined {
  if (entry.kind.source.context.server.readOnlyReason) return 'read-only';
  if (action === 'restore' || action === 'purge') return area === 'discarded' ? undefined : 'not-discarded';
  // A permanent discard of jobs that were chosen among the discarded ones purges them.
  if (area === 'discarded') return permanent ? undefined : 'discarded';
  return action === 'reschedule' && area === 'dead' ? 'not-pending' : undefined;
}

export function planWork(request: OperationRequest, { found, isPendingFresh }: Targets): Work {
  const skipped = new Map<SkipReason, number>();
  const jobs = found.filter((job): job is Located => {
    const reason = typeof job === 'string' ? job : obstacleTo(request, job);
    if (reason) tally(skipped, reason, 1);
    return !reason;
  });

  const { action, dueAt, spreadMs = 0, perSecond } = request;
  // Jobs keep their order when spread, and a start in the past would bunch the first of them up.
  if (action === 'reschedule' && request.ids) jobs.sort((a, b) => a.entry.at - b.entry.at);
  const start = dueAt === undefined ? 0 : Math.max(instantMs(dueAt), Date.now());
  const offsetOf = (rank: number) =>
    perSecond ? (rank * 1000) / perSecond : (rank * spreadMs) / jobs.length;

  const bySource: Work['bySource'] = new Map();
  jobs.forEach(({ area, entry }, rank) => {
    addTarget(bySource, entry.kind.source, area, {
      entry,
      dueAt: start && clampTime(start + offsetOf(rank)),
    });
  });
  return { total: found.length, skipped, bySource, isPendingFresh };
}
