import type { Redis } from 'ioredis';
import { seededRandom } from '../backoff/simulation';
import type { OnRun, Stop } from './failures';
import { failJob, newJob, type RubyError, startSidekiq } from './sidekiq-jobs';

const backtraceOf = (file: string) => [
  "/usr/local/bundle/gems/faraday-2.9.0/lib/faraday/response/raise_error.rb:30:in 'on_complete'",
  `/srv/crm/app/sidekiq/${file}.rb:14:in 'perform'`,
  "/usr/local/bundle/gems/sidekiq-7.3.10/lib/sidekiq/processor.rb:220:in 'execute_job'",
];

const rateLimited = (contact: unknown): RubyError => ({
  type: 'Faraday::TooManyRequestsError',
  message: `the server responded with status 429 for contact ${String(contact)}`,
  backtrace: backtraceOf('push_contact_job'),
});

/** Sidekiq retries and dead jobs. Reports succeed when they run again, and contacts do not. */
export async function startSidekiqRetries(redis: Redis, onRun: OnRun): Promise<Stop> {
  const [random, now] = [seededRandom(2), Date.now() / 1000];
  const failedAt = () => now - 600 * random();
  const timedOut = {
    type: 'PG::QueryCanceled',
    message: 'ERROR:  canceling statement due to statement timeout',
    backtrace: backtraceOf('build_report_job'),
  };
  const times = (length: number) => Array.from({ length }, (_, n) => n);
  await Promise.all([
    redis.sadd('queues', 'crm', 'reports'),
    ...times(85).map((n) =>
      failJob(
        redis,
        newJob('Crm::PushContactJob', [7700 + n], 'crm', 8),
        rateLimited(7700 + n),
        900 + 2400 * random(),
        failedAt(),
      ),
    ),
    ...times(12).map((n) =>
      failJob(
        redis,
        newJob('BuildReportJob', [300 + n, { format: 'csv' }], 'reports', n < 8 ? true : 0),
        timedOut,
        1500 + 900 * random(),
        failedAt(),
      ),
    ),
  ]);
  return startSidekiq(redis, ['crm', 'reports'], 1200, ({ class: name, args, queue }) => {
    onRun(name, args);
    return queue === 'crm' ? rateLimited(args[0]) : undefined;
  });
}
