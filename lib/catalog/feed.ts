import type { RedisServer } from '../redis/server';
import type { Rerun } from '../server/rerun';
import type { Source } from '../sources/source';

/** Something that is read again and again while an area is watched. */
export interface Feed {
  server: RedisServer;
  run: Rerun;
  source?: Source;
  urgently<Value>(work: () => Promise<Value>): Promise<Value>;
  isLooping: boolean;
  /** Set when an action changed what it reads, or when it slept for long. */
  isOutdated: boolean;
  /** The read that is mending that. */
  mending?: Promise<void>;
  fault?: string;
}

export const isWhole = ({ run, isOutdated, mending }: Feed): boolean =>
  run.hasSucceeded && !isOutdated && !mending;

export async function readNow(feed: Feed): Promise<void> {
  const reading = feed.urgently(() => feed.run.fresh());
  if (feed.isOutdated) feed.mending = reading;
  feed.isOutdated = false;
  try {
    await reading;
  } finally {
    if (feed.mending === reading) feed.mending = undefined;
  }
}
