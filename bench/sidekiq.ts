import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { failJob, newJob } from '../lib/demo/sidekiq-jobs';
import { LATER } from '../lib/testing/seed';
import { findSidekiq } from '../lib/testing/sidekiq-versions';
import { DISCARDED } from './actions';
import { http, median, ms, operate, report, reportSlowest, timed, trials } from './measure';
import { firstReads } from './reads';
import { inWorld, JOBS } from './world';

/** One job in five is a Job0. */
export async function loadSidekiq(redis, count = JOBS) {
  for (let start = 0; start < count; start += 5000) {
    const writes = redis.pipeline();
    for (let n = start; n < start + 5000; n++) {
      const error = { type: 'Net::ReadTimeout', message: `no answer for order ${n} after 30s` };
      failJob(writes, newJob(`Job${n % 5}`, [n, `order-${n}`], 'default'), error, 60, LATER + n * 0.036123);
    }
    await writes.exec();
  }
}

/** Reads and parses every member, and keeps one searchable text for each. */
async function bareRead(redis) {
  const texts = [];
  for (let start = 0; start < JOBS; start += 1000) {
    for (const json of await redis.zrange('retry', start, start + 999)) {
      const job = JSON.parse(json);
      texts.push(
        `${job.class} ${JSON.stringify(job.args)} ${job.error_class} ${job.error_message}`.toLowerCase(),
      );
    }
  }
  return texts;
}

async function inRuby({ url }, work) {
  const { stdout } = await promisify(execFile)('ruby', ['bench/sidekiq.rb', work], {
    env: { ...process.env, REDIS_URL: url },
  });
  return JSON.parse(stdout).ms;
}

const reportSpeedUp = (work, ours, theirs, least) =>
  report(
    work,
    `${ms(ours)} (${(theirs / ours).toFixed(1)} × faster)`,
    ms(theirs),
    `${least} × faster`,
    theirs / ours >= least,
  );

export async function sidekiq() {
  const version = findSidekiq()?.version;
  await inWorld(async (world) => {
    await loadSidekiq(world.redis);
    await firstReads(world, 'Sidekiq', bareRead);
    if (!version)
      return console.log("| Sidekiq's own API is not installed, so its rows are left out | | | | |");
    const { url } = await world.readBoard();
    let round = 0;
    const { ours, iterate, scan } = await trials(3, async () => {
      const searches = [];
      for (let i = 0; i < 10; i++)
        searches.push(await timed(() => http(`${url}/api/jobs?search=order-${1234 + round++}`)));
      return {
        ours: median(searches),
        iterate: await inRuby(world, 'iterate'),
        scan: await inRuby(world, 'scan'),
      };
    });
    reportSpeedUp(`A new search, against iterating in Sidekiq ${version}`, ours, iterate, 100);
    reportSpeedUp('A new search, against its RetrySet#scan', ours, scan, 1);
  });
  if (!version) return;

  let slowest;
  const loaded = (work) => inWorld((world) => loadSidekiq(world.redis).then(() => work(world)));
  const { ours, theirs } = await trials(3, async () => ({
    theirs: await loaded((world) => inRuby(world, 'delete')),
    ours: await loaded(async (world) => {
      const took = await operate(
        await world.readBoard(),
        { action: 'discard', filter: { name: 'Job0' } },
        DISCARDED,
      );
      slowest = await world.slowest();
      return took;
    }),
  }));
  reportSpeedUp('Discard 20,000 by filter, against deleting each', ours, theirs, 5);
  reportSlowest('Sidekiq', slowest);
}
