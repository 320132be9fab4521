import type { Dialect } from '../../backoff/dialects/registry';
import type { Draft } from './draft';
import { formOf } from './forms';

export const presetAt = (dialect: Dialect, index: number): Draft => ({
  dialect,
  values: Object.values(formOf(dialect).presets)[index] ?? {},
});

export const presetNameOf = ({ dialect, values }: Draft): string | undefined =>
  Object.entries(formOf(dialect).presets).find(
    ([, preset]) => JSON.stringify(preset) === JSON.stringify(values),
  )?.[0];
