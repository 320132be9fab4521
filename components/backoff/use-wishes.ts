import { parseAsString, useQueryStates } from 'nuqs';
import { readWishes, WISH_DEFAULTS, type WishName } from '@/lib/client/configurator/wishes';

const PARSERS = {
  outage: parseAsString.withDefault(WISH_DEFAULTS.outage),
  jobs: parseAsString.withDefault(WISH_DEFAULTS.jobs),
  capacity: parseAsString.withDefault(WISH_DEFAULTS.capacity),
  wait: parseAsString.withDefault(WISH_DEFAULTS.wait),
  seed: parseAsString.withDefault(WISH_DEFAULTS.seed),
};

/** The outage in the page's address, which the verdicts, the advice and the simulation all take. */
export function useWishes() {
  const [texts, setTexts] = useQueryStates(PARSERS);
  const read = readWishes(texts);
  const field = (name: WishName) => ({
    value: texts[name],
    error: read.errors[name],
    onChange: (text: string) => void setTexts({ [name]: text }),
  });
  return { ...read, field };
}
