import { activeJob } from './active-job';
import { bullmq } from './bullmq';
import type { DialectDefinition } from './definition';
import { eventqRabbitmq, eventqSqs } from './eventq';
import { nodeResque } from './node-resque';
import { resqueRetry } from './resque-retry';
import { sidekiq } from './sidekiq';
import { sqsRetry } from './sqs-retry';

/** In the order in which the configurator offers them. */
export const DEFINITIONS = [
  resqueRetry,
  sidekiq,
  activeJob,
  bullmq,
  nodeResque,
  eventqSqs,
  eventqRabbitmq,
  sqsRetry,
] as const;

type ScheduleOf<Definition> =
  Definition extends DialectDefinition<infer Name, infer Settings>
    ? { dialect: Name; settings: Settings }
    : never;

/** A library, and retry settings under that library's own names and units. */
export type Schedule = ScheduleOf<(typeof DEFINITIONS)[number]>;
export type Dialect = Schedule['dialect'];

export const DIALECTS: Dialect[] = DEFINITIONS.map(({ name }) => name);
export const DEFAULT_DIALECT: Dialect = DEFINITIONS[0].name;

/** Give its methods only the settings of a schedule in that dialect. */
export function definitionOf(dialect: Dialect): DialectDefinition<Dialect, Schedule['settings']> {
  const definition = DEFINITIONS.find(({ name }) => name === dialect);
  if (!definition) throw new TypeError(`There is no dialect ${dialect}.`);
  return definition;
}
