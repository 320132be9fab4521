import { describe, expect, test } from 'vitest';
import { BULLMQ } from '../../testing/applications';
import { everything, FAILURE_OPTIONS, startWithApplication, STATE_OPTIONS } from '../../testing/bullmq-world';
import { failEachCall } from '../../testing/failing-steps';
import { snapshot } from '../../testing/seed';
import { outcomeOf } from '../../testing/servers';

const FAILS_PARENT = { failParentOnFailure: true };
const node = (name, opts = {}, children = undefined, queueName = 'mail') => ({
  name,
  queueName,
  data: {},
  opts,
  children,
});
const statesOf = async ({ job, children = [] }) =>
  Object.assign({ [job.name]: await job.getState() }, ...(await Promise.all(children.map(statesOf))));
const all = (names, state) => Object.fromEntries(names.map((name) => [name, state]));

describe.each(Object.entries(BULLMQ))('%s', (_, library) => {
  async function failedFlow(tree) {
    const world = await startWithApplication(library);
    const flow = await world.flows.add(tree);
    await world.failAll();
    return { ...world, flow };
  }

  test.each(FAILURE_OPTIONS)(
    'whichever call fails, a child with %s rejoins its parent or stays dead',
    async (option) => {
      const world = await failedFlow({
        ...node('parent', {}, [{ ...node('child', { [option]: true }), data: [1] }]),
        data: [0],
      });
      const ids = (await world.jobs({ state: 'dead', name: 'child' })).map(({ id }) => id);
      await failEachCall(world, { action: 'queue-now', ids });
    },
  );

  test.each(['ignoreDependencyOnFailure', 'continueParentOnFailure'])(
    'a parent that died after a child with %s runs once',
    async (option) => {
      for (const names of [['parent', 'child'], ['parent'], ['child']]) {
        const { act, jobs, runAll, flow } = await failedFlow(
          node('parent', {}, [node('child', { [option]: true })]),
        );
        const dead = await jobs({ state: 'dead' });
        const named = (name) => dead.find((job) => job.name === name);
        // In a second operation, the child comes too late to be waited for.
        if (names[0] === 'child') await act('queue-now', [named('parent')]);
        expect((await act('queue-now', names.map(named))).done).toBe(names.length);
        const expected = { parent: ['parent'], child: ['parent', 'child'] }[names.join()] ?? [
          'child',
          'parent',
        ];
        expect([await runAll(), await flow.job.getState()]).toEqual([expected, 'completed']);
      }
    },
  );

  test('a parent whose children were removed can be discarded, restored and purged, with what it remembers of them', async () => {
    const done = { ...node('done', { removeOnComplete: true }), data: { succeeds: true } };
    const world = await failedFlow({
      ...node('parent', {}, [done, node('child', { ...FAILS_PARENT, removeOnFail: true })]),
      data: [0],
    });
    const { act, jobs, redis, flow } = world;
    const before = await snapshot(redis);
    await failEachCall(world, {
      action: 'discard',
      ids: (await jobs({ state: 'dead' })).map(({ id }) => id),
    });
    expect([(await act('discard', { state: 'dead' })).done, (await act('restore', {})).done]).toEqual([1, 1]);
    expect(await snapshot(redis)).toEqual(before);
    await act('discard', { state: 'dead' });
    await act('purge', {});
    expect([await redis.keys(`*${flow.job.id}*`), await redis.keys('retryboard:discarded:*')]).toEqual([
      [],
      [],
    ]);
  });

  const threeLevels = (queueName) =>
    node('top', {}, [node('parent', FAILS_PARENT, [node('child', FAILS_PARENT)])], queueName);
  const DEAD_FLOWS = [
    ['in one queue', node('parent', {}, [node('child', FAILS_PARENT)]), ['child', 'parent']],
    ['across queues', node('parent', {}, [node('child', FAILS_PARENT)], 'reports'), ['child', 'parent']],
    ['of three levels', threeLevels('mail'), ['child', 'parent', 'top']],
    ['of three levels across queues', threeLevels('reports'), ['child', 'parent', 'top']],
  ];

  describe.each(DEAD_FLOWS)('a dead flow %s', (_, tree, names) => {
    test.each([
      ['by a filter', () => ({ state: 'dead' })],
      ['with the child named first', (jobs) => jobs],
      ['with the parent named first', (jobs) => jobs.toReversed()],
    ])('completes in order when it is queued %s', async (_, targetOf) => {
      const { flow, act, listed, runAll } = await failedFlow(tree);
      const dead = await listed(names.length, { state: 'dead' });
      const target = targetOf(names.map((name) => dead.find((job) => job.name === name)));
      expect(outcomeOf(await act('queue-now', target))).toEqual({ status: 'done', done: names.length });
      expect(await runAll()).toEqual(names);
      expect(await statesOf(flow)).toEqual(all(names, 'completed'));
    });

    test('completes when it is queued a level at a time', async () => {
      const { flow, act, runAll } = await failedFlow(tree);
      for (const name of names) {
        expect(outcomeOf(await act('queue-now', { state: 'dead', name }))).toEqual({
          status: 'done',
          done: 1,
        });
        expect(await runAll()).toEqual([name]);
      }
      expect(await statesOf(flow)).toEqual(all(names, 'completed'));
    });

    test('has its parents skipped when the child is left out', async () => {
      const { redis, act, listed } = await failedFlow(tree);
      const parents = (await listed(names.length, { state: 'dead' })).filter(({ name }) => name !== 'child');
      const before = await everything(redis);
      expect(outcomeOf(await act('queue-now', parents))).toEqual({
        status: 'done',
        done: 0,
        'in-flow': parents.length,
      });
      expect(await everything(redis)).toEqual(before);
    });

    test('is not discarded', async () => {
      const { redis, act } = await failedFlow(tree);
      const before = await everything(redis);
      expect(outcomeOf(await act('discard', { state: 'dead' }))).toEqual({
        status: 'done',
        done: 0,
        'in-flow': names.length,
      });
      expect(await everything(redis)).toEqual(before);
    });
  });

  test('a parent that died before its second child still runs after both', async () => {
    const { flow, queue, act, listed, failAll, runAll } = await failedFlow(
      node('parent', {}, [node('first', FAILS_PARENT), node('second', { ...FAILS_PARENT, delay: 1e7 })]),
    );
    await queue.promoteJobs();
    await failAll();
    await listed(3, { state: 'dead' });
    expect(outcomeOf(await act('queue-now', { state: 'dead' }))).toEqual({ status: 'done', done: 3 });
    const runs = await runAll();
    expect([...runs.slice(0, -1).sort(), runs.at(-1)]).toEqual(['first', 'second', 'parent']);
    expect(await statesOf(flow)).toEqual(all(runs, 'completed'));
  });

  test('a parent is skipped when only one of its two dead children is queued with it', async () => {
    const { flow, act, listed, runAll } = await failedFlow(
      node('parent', {}, [node('queued', FAILS_PARENT), node('left', FAILS_PARENT)]),
    );
    const chosen = (await listed(3, { state: 'dead' })).filter(({ name }) => name !== 'left');
    expect(outcomeOf(await act('queue-now', chosen))).toEqual({ status: 'done', done: 1, 'in-flow': 1 });
    expect(await runAll()).toEqual(['queued']);
    expect(await statesOf(flow)).toEqual({ parent: 'failed', queued: 'completed', left: 'failed' });
  });

  test('a dead child releases the parent that waits for it', async () => {
    const { flow, act, runAll } = await failedFlow(node('parent', {}, [node('child')], 'reports'));
    expect(outcomeOf(await act('queue-now', { state: 'dead' }))).toEqual({ status: 'done', done: 1 });
    expect(await runAll()).toEqual(['child', 'parent']);
    expect(await statesOf(flow)).toEqual(all(['child', 'parent'], 'completed'));
  });

  test.each(['ignoreDependencyOnFailure', 'continueParentOnFailure'])(
    'a dead child with %s gives its parent a result in place of the failure',
    async (option) => {
      const { flow, act, runAll } = await failedFlow(node('parent', {}, [node('child', { [option]: true })]));
      expect(outcomeOf(await act('queue-now', { state: 'dead', name: 'child' }))).toEqual({
        status: 'done',
        done: 1,
      });
      expect(await runAll(async () => 'sent')).toEqual(['child']);
      expect(Object.values(await flow.job.getChildrenValues())).toEqual(['sent']);
      expect(await flow.job.getIgnoredChildrenFailures()).toEqual({});
    },
  );

  const ORPHANS = [
    ...FAILURE_OPTIONS.map((option) => [`dead child with ${option}`, 'dead', { [option]: true }]),
    ['dead child', 'dead', {}],
    ['retrying child', 'retrying', STATE_OPTIONS.retrying],
  ];

  describe.each(ORPHANS)('a %s whose parent is gone', (_, state, opts) => {
    async function orphan() {
      const world = await failedFlow(node('parent', {}, [node('child', opts)], 'reports'));
      await world.flow.job.remove({ removeChildren: false });
      return { ...world, child: world.flow.children[0].job };
    }

    test('is discarded as by remove(), and can be restored', async () => {
      const { redis, child, act } = await orphan();
      const before = await snapshot(redis);
      expect(outcomeOf(await act('discard', { state }))).toEqual({ status: 'done', done: 1 });
      const discarded = await snapshot(redis);
      expect(outcomeOf(await act('restore', { state: 'discarded' }))).toEqual({ status: 'done', done: 1 });
      const key = `bull:mail:${child.id}`;
      expect((await snapshot(redis))[key]).toEqual(before[key]);
      expect(await child.getState()).toBe(state === 'dead' ? 'failed' : 'delayed');

      await child.remove();
      // A restore wakes the workers.
      const marker = { 'bull:mail:marker': undefined };
      expect({ ...discarded, ...marker }).toEqual({ ...(await snapshot(redis)), ...marker });
    });

    test('is queued, and leaves no key of the parent behind', async () => {
      const { redis, flow, act } = await orphan();
      expect(outcomeOf(await act('queue-now', { state }))).toEqual({ status: 'done', done: 1 });
      expect(await flow.children[0].job.getState()).toBe('waiting');
      expect(await redis.keys(`bull:reports:${flow.job.id}*`)).toEqual([]);
    });
  });

  test('a dead child is discarded once its parent has failed and removed itself', async () => {
    const { flow, act } = await failedFlow(
      node('parent', { removeOnFail: true }, [node('child', FAILS_PARENT)]),
    );
    expect(outcomeOf(await act('discard', { state: 'dead' }))).toEqual({ status: 'done', done: 1 });
    expect(await statesOf(flow)).toEqual(all(['child', 'parent'], 'unknown'));
  });

  test('a job whose parent is gone is not discarded while it has a child', async () => {
    const { flow, act } = await failedFlow(threeLevels('reports'));
    await flow.job.remove({ removeChildren: false });
    expect(outcomeOf(await act('discard', { state: 'dead' }))).toEqual({
      status: 'done',
      done: 0,
      'in-flow': 2,
    });
  });
});
