// The same jobs are in two databases. Retryboard acts on one and BullMQ's own methods on the other.
// For a longer search: DIFFERENCE_RUNS=500 DIFFERENCE_SEED=2 npx vitest run lib/sources/bullmq/difference.test.ts
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BULLMQ, HOUR, range } from '../../testing/applications';
import { discardAndRestore, dueTimeOf, queueNow, reasonToSkip } from '../../testing/bullmq-reference';
import {
  bullmqApplication,
  FAILURE_OPTIONS,
  QUEUES,
  startWithApplication,
  STATE_OPTIONS,
  until,
} from '../../testing/bullmq-world';
import { snapshot } from '../../testing/seed';
import { openRuntime, outcomeOf } from '../../testing/servers';

const RUNS = Number(process.env.DIFFERENCE_RUNS ?? 15);
const SEED = Number(process.env.DIFFERENCE_SEED ?? 1);

const STATES = Object.keys(STATE_OPTIONS);
const ACTIONS = ['queue-now', 'reschedule', 'reschedule to now', 'discard', 'discard and restore'];
const CHILD_OPTIONS = [{}, ...FAILURE_OPTIONS.map((option) => ({ [option]: true }))];
const MINUTE = 60_000;

/** A job is `{ state, opts }`, with `children` for a flow, `isScheduled` for a job scheduler, or `deduplication`. */
async function build({ queue, queues, flows, failAll }, { jobs, isPaused }) {
  const nodeOf = ({ state, opts, children, queueName = 'mail' }, name) => ({
    name,
    queueName,
    data: { succeeds: state === 'completed' },
    opts: { ...STATE_OPTIONS[state], ...opts },
    children: children?.map((child, i) => nodeOf(child, `${name}.${i}`)),
  });
  for (const [i, job] of jobs.entries()) {
    const node = nodeOf(job, `job${i}`);
    const { name, data, opts } = node;
    if (job.children) await flows.add(node);
    else if (job.isScheduled)
      await queue.upsertJobScheduler(name, { every: 1e6 * HOUR }, { name, data, opts });
    else {
      const deduplication = job.deduplication && { id: name, ...job.deduplication };
      await (await queue.add(name, data, { ...opts, ...(deduplication && { deduplication }) })).log('a line');
    }
  }
  await failAll();
  // These show where in the line a queued job lands.
  await queue.add('waiting', {});
  await queue.add('prioritized', {}, { priority: 2 });
  if (isPaused) for (const name of QUEUES) await queues[name].pause();
}

async function failedAndDelayed({ redis, queues }) {
  const found = [];
  for (const name of QUEUES)
    for (const set of ['delayed', 'failed'])
      for (const id of await redis.zrange(`bull:${name}:${set}`, 0, -1)) {
        const job = await queues[name].getJob(id);
        const state = set === 'failed' ? 'dead' : job.attemptsMade > 0 ? 'retrying' : 'scheduled';
        found.push({ job, state, base: `bull:${name}`, filter: { queue: name, name: job.name, state } });
      }
  // Not by score, which depends on timing: a seed must pick the same jobs each time.
  return found.sort((a, b) => (a.job.name + a.state).localeCompare(b.job.name + b.state));
}

const pairsOf = (flat) => range(flat.length / 2).map((i) => flat.slice(2 * i, 2 * i + 2));

/** Keys and events. The two sides act a moment apart, so only times that mean "now" are blurred. */
async function stateOf(redis, since) {
  const blurred = (value, perMs = 1) =>
    value / perMs >= since && value / perMs <= Date.now() + 1 ? 'now' : value;
  const state = {};
  for (const [key, values] of Object.entries(await snapshot(redis))) {
    if (key.endsWith(':stalled-check')) continue;
    if (key.endsWith(':delayed')) state[key] = pairsOf(values).map(([id, at]) => [id, blurred(at, 4096)]);
    else if (/:(marker|waiting-children)$/.test(key))
      state[key] = pairsOf(values).map(([id, at]) => [id, blurred(at)]);
    else if (values.includes('opts')) {
      const fields = Object.fromEntries(pairsOf(values));
      state[key] = { ...fields, delay: Math.round(fields.delay / MINUTE) };
    } else state[key] = values;
  }
  const keys = Object.keys(state);
  const lifetimes = await Promise.all(keys.map((key) => redis.pttl(key)));
  state.expiring = keys.filter((_, i) => lifetimes[i] >= 0).sort();
  for (const name of QUEUES) {
    const events = await redis.xrange(`bull:${name}:events`, since, '+');
    state[`events of ${name}`] = events.map(([, fields]) => fields.map((field) => blurred(field)).join(' '));
  }
  return state;
}

async function runsOf({ queues, runAll }) {
  for (const name of QUEUES) if (await queues[name].isPaused()) await queues[name].resume();
  const runs = [];
  await runAll(async ({ name, attemptsMade }) => void runs.push({ name, attemptsMade }));
  return { runs, counts: await Promise.all(QUEUES.map((name) => queues[name].getJobCounts())) };
}

describe.each(Object.entries(BULLMQ))('%s', (version, library) => {
  async function setUp() {
    const ours = await startWithApplication(library);
    const twinRedis = ours.redis.duplicate({ db: 1 }).on('error', () => {});
    onTestFinished(() => twinRedis.disconnect());
    const theirs = bullmqApplication(library, twinRedis);
    for (const name of QUEUES) await theirs.queues[name].waitUntilReady();

    /** Builds once and copies, so that both sides start from the same bytes. Gives a time after the copy. */
    async function buildBoth(scenario) {
      await ours.redis.flushall();
      for (const name of QUEUES) await ours.redis.hset(`bull:${name}:meta`, ours.queues[name].metaValues);
      await build(ours, scenario);
      const keys = await ours.redis.keys('*');
      await Promise.all(keys.map((key) => ours.redis.copy(key, key, 'DB', 1, 'REPLACE')));
      const builtAt = Date.now();
      await until(() => Date.now() > builtAt);
      return builtAt + 1;
    }

    async function compare(scenario) {
      const since = await buildBoth(scenario);
      const { runtime, start } = openRuntime(ours.url);
      async function act(action, filter, more = {}) {
        const { id } = await start({ action, filter, ...more });
        await until(async () => (await runtime.operations.get(id)).status !== 'running');
        return outcomeOf(await runtime.operations.get(id));
      }

      async function step(action, target, hours) {
        const { job, filter } = target;
        const reason = await reasonToSkip(twinRedis, action, target);
        let dueAt = 1;
        if (!reason) {
          if (action === 'queue-now') await queueNow(twinRedis, target, version);
          if (action === 'reschedule to now') await job.changeDelay(0);
          if (action === 'discard') await job.remove();
          if (action === 'discard and restore') await discardAndRestore(twinRedis, target);
          if (action === 'reschedule') {
            await job.changeDelay(hours * HOUR);
            dueAt = (await dueTimeOf(twinRedis, target)) / 1000;
          }
        }

        const what = `${action}: ${target.state} ${job.name} ${JSON.stringify(job.opts)}`;
        const expected = { status: 'done', ...(reason ? { done: 0, [reason]: 1 } : { done: 1 }) };
        const [first] = action.split(' ');
        expect(await act(first, filter, first === 'reschedule' ? { dueAt } : {}), what).toEqual(expected);
        if (action === 'discard and restore' && !reason)
          expect(await act('restore', { ...filter, state: 'discarded' }), what).toEqual(expected);
        const states = await Promise.all([stateOf(ours.redis, since), stateOf(twinRedis, since)]);
        expect(states[0], what).toEqual(states[1]);
      }

      try {
        for (const { action, pick, hours = 2 } of scenario.steps) {
          const targets = await failedAndDelayed(theirs);
          if (pick === undefined) for (const target of targets) await step(action, target, hours);
          else if (targets.length > 0) await step(action, targets[pick % targets.length], hours);
        }
      } finally {
        await runtime.close();
      }
      const [actual, expected] = await Promise.all([runsOf(ours), runsOf(theirs)]);
      expect(actual).toEqual(expected);
      expect(actual.runs.map(({ name }) => name)).toEqual(expect.arrayContaining(['waiting', 'prioritized']));
    }
    return { compare };
  }

  const inEachState = (kind) => STATES.map((state) => ({ state, ...kind }));
  const EXAMPLES = {
    'plain and prioritized jobs': [...inEachState({}), ...inEachState({ opts: { priority: 1 } })],
    'lifo jobs': [
      ...inEachState({ opts: { lifo: true } }),
      { state: 'dead', opts: { lifo: true, priority: 2 } },
    ],
    'deduplicated jobs': [
      ...inEachState({ deduplication: {} }),
      ...inEachState({ deduplication: { ttl: HOUR } }),
    ],
    'job schedulers': ['retrying', 'dead'].map((state) => ({ state, isScheduled: true })),
    flows: [
      ...CHILD_OPTIONS.map((opts) => ({ state: 'dead', children: [{ state: 'dead', opts }] })),
      { state: 'dead', queueName: 'reports', children: [{ state: 'retrying' }, { state: 'delayed' }] },
      { state: 'retrying', queueName: 'reports', children: [{ state: 'completed' }] },
    ],
  };
  const SEQUENCES = [
    // The first two leave every job listed. The last meets the parents whose children were queued.
    [['discard and restore', 'reschedule', 'queue-now', 'queue-now'], false],
    [['discard'], false],
    [['queue-now'], true],
  ];

  describe.each(Object.entries(EXAMPLES))('%s', (_, jobs) => {
    test.each(SEQUENCES)('%j on each, paused: %s', async (actions, isPaused) => {
      const { compare } = await setUp();
      await compare({ jobs, isPaused, steps: actions.map((action) => ({ action })) });
    });
  });

  test('jobs that are due now', async () => {
    const { compare } = await setUp();
    const steps = [{ action: 'reschedule to now' }, { action: 'discard and restore', pick: 0 }];
    await compare({ jobs: [{ state: 'retrying' }, { state: 'delayed' }], isPaused: false, steps });
  });

  test('generated jobs and actions', { timeout: 180_000 + RUNS * 2000 }, async () => {
    const state = fc.constantFrom(...STATES);
    const place = fc.constantFrom({}, { priority: 1 }, { priority: 2 }, { priority: 3 }, { lifo: true });
    const childOptions = fc
      .tuple(fc.constantFrom(...CHILD_OPTIONS), place)
      .map(([onFailure, opts]) => ({ ...onFailure, ...opts }));
    const leaf = fc.record({ state: fc.constantFrom('dead', ...STATES, 'completed'), opts: childOptions });
    const some = (item, maxLength) => fc.array(item, { minLength: 1, maxLength });
    const middle = fc.record({ state, opts: childOptions, children: some(leaf, 2) });
    const job = fc.oneof(
      fc.record({ state, opts: place }),
      fc.record({ state, opts: place, deduplication: fc.constantFrom({}, { ttl: HOUR }) }),
      fc.record({
        state: fc.constantFrom('retrying', 'dead', 'completed'),
        opts: place,
        isScheduled: fc.constant(true),
      }),
      fc.record({
        state,
        opts: place,
        queueName: fc.constantFrom(...QUEUES),
        children: some(fc.oneof(leaf, leaf, middle), 2),
      }),
    );
    const step = fc.record({
      action: fc.constantFrom('queue-now', ...ACTIONS),
      pick: fc.nat(20),
      hours: fc.constantFrom(0.5, 2),
    });
    const scenario = fc.record({
      jobs: some(job, 5),
      isPaused: fc.constantFrom(false, false, true),
      steps: fc.array(step, { minLength: 1, maxLength: 10, size: 'max' }),
    });
    const { compare } = await setUp();
    await fc.assert(fc.asyncProperty(scenario, compare), {
      seed: SEED,
      numRuns: RUNS,
      includeErrorInReport: true,
      // Each step of shrinking builds the jobs again.
      plugins: [fc.interruptAfterTimeLimit(30_000 + RUNS * 1500)],
    });
  });

  test('a dead lifo job goes first, as with retry()', async () => {
    const { queue, act, failAll, runAll } = await startWithApplication(library);
    await queue.add('lifo', {}, { lifo: true });
    await failAll();
    await queue.add('waiting', {});
    expect((await act('queue-now', { state: 'dead' })).done).toBe(1);
    expect(await runAll()).toEqual(['lifo', 'waiting']);
  });

  test('jobs queued in one operation run in the order in which they were due', async () => {
    const { queue, act, runAll } = await startWithApplication(library);
    // Past ten, since ids sort differently as text, and in one millisecond, where only the score has the order.
    const names = range(12).map((n) => `job${n}`);
    const opts = { delay: HOUR, timestamp: Date.now() };
    await queue.addBulk(names.map((name) => ({ name, data: {}, opts })));
    expect((await act('queue-now', {})).done).toBe(12);
    expect(await runAll()).toEqual(names);
  });
});
