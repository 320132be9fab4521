import { forecastQuerySchema, listQuerySchema } from '../contract/filter';
import { problem } from '../contract/problem';
import { route } from './route';

const list = (name: 'jobs' | 'groups' | 'timestamps') =>
  route({ role: 'viewer', query: listQuerySchema }, ({ runtime, query: { limit, cursor, ...filter } }) =>
    runtime.lists[name](filter, { limit, cursor }),
  );

/** The GET routes that are asked again and again. Both app/api and lib/cli/shortcut.ts serve these handlers. */
export const POLLED_ROUTES = {
  jobs: list('jobs'),
  groups: list('groups'),
  timestamps: list('timestamps'),
  forecast: route(
    { role: 'viewer', query: forecastQuerySchema },
    ({ runtime, query: { range, ...filter } }) => runtime.lists.forecast(filter, range),
  ),
  sources: route({ role: 'viewer' }, ({ runtime }) => runtime.sources()),
  holds: route({ role: 'viewer' }, ({ runtime }) => runtime.holds.list()),
  health: route({ role: 'anyone' }, async ({ runtime }) => {
    if (await runtime.isHealthy()) return { status: 'ok' };
    throw problem(503, 'redis-unavailable', 'Redis is not answering.');
  }),
};
