import { expect, test } from 'vitest';
import { openBoard, startRedis } from '../testing/servers';

const jobsOf = (name, args) => `/delayed/jobs/${name}?${new URLSearchParams({ args })}`;

test.each(['', '/resque'])(
  "resque-web's addresses lead to the matching screen, under the path “%s”",
  async (base) => {
    const board = await openBoard((await startRedis()).url, base ? ['--base-path', base] : []);
    for (const [old, screen] of [
      ['/delayed', '/retry'],
      ['/delayed?start=20', '/retry'],
      ['/delayed/2082758400', '/retry/2082758400'],
      ['/delayed/jobs/Billing::Charge', '/retry?view=jobs&name=Billing%3A%3ACharge'],
      [jobsOf('Send', '["a\\u0026b"]'), '/retry?view=jobs&name=Send&search=%5B%22a%26b%22%5D'],
      [
        jobsOf('Wrapper', '[{"job_class":"Send","job_id":"a-1","arguments":[]}]'),
        '/retry?view=jobs&name=Wrapper&search=a-1',
      ],
      ['/failed', '/dead'],
      ['/failed/mail_failed?class=Send', '/dead?queue=mail&name=Send'],
    ]) {
      const { status, headers } = await board.get(old);
      expect([status, headers.get('location')], old).toEqual([307, base + screen]);
    }
    // Some of resque-web's links change jobs. They must not look as if they had.
    for (const old of ['/delayed/tomorrow', '/failed/requeue/3', '/failed/remove/3'])
      expect((await board.get(old)).status, old).toBe(404);
  },
);
