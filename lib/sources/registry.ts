import type { Adapter } from './adapter';
import { bullmq } from './bullmq/adapter';
import { resque } from './resque/adapter';

export const ADAPTERS: Adapter[] = [resque, bullmq];

export const LIBRARIES = ADAPTERS.map(({ library }) => library);
