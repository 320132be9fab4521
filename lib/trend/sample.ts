import { z } from 'zod';
import type { Catalog } from '../catalog/catalog';
import type { TrendQuery } from '../contract/trend';
import { obtain } from '../util/collections';

const MOST_ROWS = { causes: 60, queues: 30 };
const LONGEST_NAME = 200;

/** Source, queue, group, retrying, dead. A null stands for several smaller ones, which are counted together. */
const rowSchema = z.tuple([
  z.string().nullable(),
  z.string().nullable(),
  z.string().nullable(),
  z.number(),
  z.number(),
]);
type Row = z.infer<typeof rowSchema>;

/** The counts at one moment. Its size does not grow with the number of jobs, causes or queues. */
export const sampleSchema = z.object({ v: z.literal(1), at: z.number(), rows: z.array(rowSchema) });
export type Sample = z.infer<typeof sampleSchema>;

/** Adds up the rows with equal names, the largest first. */
function merged(rows: Row[]): Row[] {
  const sums = new Map<string, Row>();
  for (const [source, queue, group, retrying, dead] of rows) {
    const sum = obtain(sums, `${source}\0${queue}\0${group}`, (): Row => [source, queue, group, 0, 0]);
    sum[3] += retrying;
    sum[4] += dead;
  }
  // Old dead jobs must not crowd out a cause that is failing now.
  const weightOf = ([, , , retrying, dead]: Row) => retrying + Math.sqrt(dead);
  return [...sums.values()].sort((a, b) => weightOf(b) - weightOf(a));
}

export function takeSample({ jobSets }: Catalog, at: number): Sample {
  const causes = merged(
    [...jobSets.pending.countsByShared, ...jobSets.dead.countsByShared].flatMap(
      ([{ source, queue, groupId, state }, count]): Row[] => {
        const names = [
          source.id.slice(0, LONGEST_NAME),
          (queue ?? '').slice(0, LONGEST_NAME),
          groupId,
        ] as const;
        return state === 'retrying' ? [[...names, count, 0]] : state === 'dead' ? [[...names, 0, count]] : [];
      },
    ),
  );
  const queues = merged(causes.splice(MOST_ROWS.causes).map((row) => row.with(2, null) as Row));
  const others = merged(
    queues.splice(MOST_ROWS.queues).map(([, , , retrying, dead]) => [null, null, null, retrying, dead]),
  );
  return { v: 1, at, rows: [...causes, ...queues, ...others] };
}

export function countIn({ rows }: Sample, { source, queue, group }: TrendQuery) {
  const wanted = [source?.slice(0, LONGEST_NAME), queue?.slice(0, LONGEST_NAME), group];
  const counts: { retrying: number; dead: number; atLeast?: true } = { retrying: 0, dead: 0 };
  for (const row of rows) {
    if (wanted.every((name, i) => name === undefined || name === row[i])) {
      counts.retrying += row[3];
      counts.dead += row[4];
    } else if (wanted.every((name, i) => name === undefined || name === row[i] || row[i] === null))
      counts.atLeast = true;
  }
  return counts;
}
