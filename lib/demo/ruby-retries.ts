import { hash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { seededRandom } from '../backoff/simulation';

export const RUBY_NAMESPACE = 'shop';

export const RUBY_JOBS = [
  {
    name: 'DeliverWebHook',
    queue: 'web_hooks',
    count: 170,
    file: 'deliver_web_hook',
    gem: "net-protocol-0.2.2/lib/net/protocol.rb:229:in 'rbuf_fill'",
    args: (n: number) => [`https://hooks.example.com/orders/${4200 + n}`, 'order.paid'],
    exception: 'Net::ReadTimeout',
    error: (n: number) => `no answer from 203.0.113.${10 + (n % 40)}:443 after 30s`,
  },
  {
    name: 'Billing::Charge',
    queue: 'billing',
    count: 60,
    file: 'billing/charge',
    gem: "faraday-2.9.0/lib/faraday/response/raise_error.rb:30:in 'on_complete'",
    args: (n: number) => [90_200 + n, `inv_${7300 + n}`, 'EUR'],
    exception: 'Billing::GatewayError',
    error: (n: number) => `gateway answered 502 for invoice ${7300 + n}`,
  },
  {
    name: 'SyncAccount',
    queue: 'sync',
    count: 25,
    file: 'sync_account',
    gem: "activerecord-7.1.3/lib/active_record/core.rb:253:in 'find'",
    args: (n: number) => [1200 + n * 7, 'full'],
    exception: 'ActiveRecord::RecordNotFound',
    error: (n: number) => `Couldn't find Account with 'id'=${1200 + n * 7}`,
  },
];

/** Writes retries, a few scheduled jobs and a few dead ones, as resque-retry 1.x leaves them. */
export async function seedRubyRetries(redis: Redis): Promise<void> {
  const random = seededRandom(1);
  const now = Math.floor(Date.now() / 1000);
  const writes = redis.pipeline();
  const key = (name: string) => `${RUBY_NAMESPACE}:${name}`;
  const schedule = (job: object, second: number) => {
    const json = JSON.stringify(job);
    writes.rpush(key(`delayed:${second}`), json).sadd(key(`timestamps:${json}`), `delayed:${second}`);
    writes.zadd(key('delayed_queue_schedule'), second, second);
  };

  for (const [kind, { name, queue, count, file, gem, args, exception, error }] of RUBY_JOBS.entries()) {
    const backtrace = [
      `/usr/local/bundle/gems/${gem}`,
      `/srv/shop/app/services/${file}_client.rb:48:in 'call'`,
      `/srv/shop/app/jobs/${file}.rb:17:in 'perform'`,
      "/usr/local/bundle/gems/resque-2.7.0/lib/resque/job.rb:182:in 'perform'",
      "/usr/local/bundle/gems/resque-2.7.0/lib/resque/worker.rb:313:in 'perform'",
    ];
    for (let n = 0; n < count + 3; n++) {
      const payload = { class: name, args: args(n) };
      const failedAt = new Date((now - Math.floor(random() * 900)) * 1000)
        .toISOString()
        .slice(0, 19)
        .replace('T', ' ')
        .replaceAll('-', '/');
      const failure = {
        failed_at: failedAt,
        payload,
        exception,
        error: error(n),
        backtrace,
        worker: `app-${1 + (n % 3)}:4242:*`,
        queue,
      };
      if (n >= count) {
        writes.rpush(key('failed'), JSON.stringify({ ...failure, failed_at: `${failedAt} UTC` }));
        continue;
      }
      // Most come back in waves, as jobs that failed together do.
      const wave = n % 3;
      const spread = kind === 0 && n % 4 > 0 ? 30 * (n % 5) : Math.floor(random() * 900);
      schedule({ ...payload, queue }, now + 240 + wave * 1100 + spread);
      const counter = `resque-retry:${name}:${hash('sha1', payload.args.join('-'))}`;
      writes.set(key(counter), wave).set(key(`failure-${counter}`), JSON.stringify(failure));
    }
  }
  for (let n = 1; n <= 6; n++) schedule({ class: 'SendNewsletter', args: [n], queue: 'mail' }, now + 600 * n);
  await writes.exec();
}
