import { stringify } from 'csv-stringify/sync';
import type { Filter } from '../../contract/filter';
import type { Job } from '../../contract/jobs';
import { LIMITS } from '../../contract/limits';
import { isProblem } from '../../contract/problem';
import type { Lists } from './lists';

const COLUMNS = [
  'id',
  'source',
  'server',
  'queue',
  'name',
  'state',
  'dueAt',
  'failures',
  'maxAttempts',
  'error.type',
  'error.message',
  'error.failedAt',
  'argsJson',
  'argsTruncated',
];

/** Spreadsheets skip leading white space and control characters before they look for a formula. */
const asText = (cell: string) => (/^[\t\r\n]|^[\s\p{Cc}]*[=+\-@＝＋－＠]/u.test(cell) ? `'${cell}` : cell);

const FORMATS = {
  ndjson: (jobs: Job[]) => jobs.map((job) => `${JSON.stringify(job)}\n`).join(''),
  csv: (jobs: Job[], header: boolean) =>
    stringify(jobs, {
      columns: COLUMNS,
      header,
      quoted_string: true,
      record_delimiter: 'windows',
      cast: { string: asText, boolean: String },
    }),
};

export interface ExportSource {
  lists: Lists;
  /** The job with its whole arguments. */
  detail(id: string): Promise<Job>;
}

/** The matching jobs as text, a page at a time and only as fast as the reader takes them. */
export async function* exportJobs(
  from: ExportSource,
  filter: Filter,
  format: keyof typeof FORMATS,
): AsyncGenerator<Uint8Array> {
  let cursor: string | undefined;
  let isFirst = true;
  const encode = (jobs: Job[]) => {
    const text = FORMATS[format](jobs, isFirst);
    isFirst = false;
    return Buffer.from(text);
  };
  do {
    const page = await from.lists.jobs(filter, { limit: LIMITS.pageSize, cursor });
    const ready: Job[] = [];
    for (const job of page.items) {
      const whole = job.argsTruncated ? await from.detail(job.id).catch(keepIfGone(job)) : job;
      const { argsJson, displayArgsJson, argsTruncated } = whole;
      ready.push({ ...job, argsJson, displayArgsJson, argsTruncated });
      if (whole !== job) yield encode(ready.splice(0));
    }
    yield encode(ready);
    cursor = page.nextCursor ?? undefined;
  } while (cursor);
}

const keepIfGone = (job: Job) => (error: unknown) => {
  if (isProblem(error) && error.status === 404) return job;
  throw error;
};
