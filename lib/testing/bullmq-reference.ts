// Each action, done with BullMQ's own methods. Where Retryboard means to differ, a comment says why.

/** Where Retryboard means to leave a job alone, although BullMQ's method may act. */
export async function reasonToSkip(redis, action, { job, state, base }) {
  const key = `${base}:${job.id}`;
  // Only a run of the job makes its scheduler add the next, so without it the schedule ends or shifts.
  if (state === 'scheduled' && job.repeatJobKey) {
    const next = await redis.zscore(`${base}:repeat`, job.repeatJobKey);
    if (job.id === `repeat:${job.repeatJobKey}:${next}`) return 'scheduler-run';
  }
  // changeDelay() throws.
  if (action.startsWith('reschedule') && state === 'dead') return 'not-pending';
  // remove() takes the children along, or releases the parent. Neither could be undone.
  if (action.startsWith('discard')) {
    const children = ['dependencies', 'processed', 'failed', 'unsuccessful'].map((set) => `${key}:${set}`);
    if (await redis.exists(...children, ...(job.parentKey ? [job.parentKey] : []))) return 'in-flow';
  }
  // After retry() the parent would run without its child, and then fail again.
  if (action === 'queue-now' && state === 'dead' && (await redis.exists(`${key}:unsuccessful`)))
    return 'in-flow';
}

export const dueTimeOf = async (redis, { job, base }) =>
  Math.floor(Number(await redis.zscore(`${base}:delayed`, job.id)) / 4096);

/** All of retry() but the place in line that it gives the job. */
async function retryOutOfLine(redis, job, base) {
  await job.retry();
  await redis.lrem(`${base}:wait`, 0, job.id);
  await redis.lrem(`${base}:paused`, 0, job.id);
  if ((await redis.zrem(`${base}:prioritized`, job.id)) && (await redis.decr(`${base}:pc`)) === 0)
    await redis.del(`${base}:pc`);
  const [[waitingEvent]] = await redis.xrevrange(`${base}:events`, '+', '-', 'COUNT', 1);
  await redis.xdel(`${base}:events`, waitingEvent);
}

export async function queueNow(redis, target, version) {
  const { job, state, base } = target;
  const [key, failures] = [`${base}:${job.id}`, `${job.parentKey}:failed`];
  const reason = state === 'dead' && job.parentKey && (await redis.hget(failures, key));
  const places = ['failed', 'waiting-children', 'delayed', 'completed'];
  const scores = reason
    ? await Promise.all(places.map((set) => redis.zscore(`${job.parent.queueKey}:${set}`, job.parent.id)))
    : [];
  await promoteOrRetry(redis, target, version);
  // Intended: a parent that is already in line goes on without the child. After retry() it would run, and then fail.
  if (reason && scores.every((score) => score === null))
    await redis.multi().srem(`${job.parentKey}:dependencies`, key).hset(failures, key, reason).exec();
}

async function promoteOrRetry(redis, { job, state, base }, version) {
  // Intended: a parent goes back to waiting for its children. After retry() a second worker could start it before them.
  if (state === 'dead' && (await redis.exists(`${base}:${job.id}:dependencies`))) {
    const hadMarker = await redis.zscore(`${base}:marker`, '0');
    await retryOutOfLine(redis, job, base);
    if (!hadMarker) await redis.zrem(`${base}:marker`, '0');
    await redis.zadd(`${base}:waiting-children`, Date.now(), job.id);
    return redis.xadd(`${base}:events`, '*', 'event', 'waiting-children', 'jobId', job.id, 'prev', 'failed');
  }
  if (await redis.hexists(`${base}:meta`, 'paused')) {
    // Intended: the job becomes delayed and due at once. Versions 5 and 6 keep a paused queue's jobs in
    // different lists, and 5's resume overwrites the other.
    if (state === 'dead') {
      await retryOutOfLine(redis, job, base);
      await redis.zadd(`${base}:delayed`, 0, job.id);
    }
    return job.changeDelay(0);
  }
  if (state !== 'dead') return job.promote();
  await job.retry();
  // Intended: a dead job keeps its priority, as in version 6. Version 5's retry() forgets it.
  if (version === 'BullMQ 5' && job.opts.priority) await job.changePriority({ priority: job.opts.priority });
}

/** The job is as it was. Listeners hear that it went and came back, and workers when to wake. */
export async function discardAndRestore(redis, target) {
  const { job, state, base } = target;
  const emit = (event, ...more) =>
    redis.xadd(`${base}:events`, '*', 'event', event, 'jobId', job.id, ...more);
  await emit('removed', 'prev', state === 'dead' ? 'failed' : 'delayed');
  if (state === 'dead') return;
  const dueAt = await dueTimeOf(redis, target);
  // Intended: a job whose time has passed comes back due now, so that it does not count as overdue.
  if (dueAt <= Date.now()) return job.changeDelay(0);
  await emit('delayed', 'delay', dueAt);
  const [, first] = await redis.zrange(`${base}:delayed`, 0, 0, 'WITHSCORES');
  await redis.zadd(`${base}:marker`, Math.floor(first / 4096), '1');
}
