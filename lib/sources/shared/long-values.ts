// Lua takes 150 ms to step over a megabyte of small values. A script that splices a job is told what it can pass over.
import { childrenOf, memberSpan, skipSpace, type Span } from '../../util/json/scan';

const LONG_BYTES = 2048;

const isLong = ({ start, end }: Span) => end - start > LONG_BYTES;
const valuesOf = (text: string, start: number) => childrenOf(text, start).filter((_, i) => i % 2 === 1);

/**
 * Where the long values of a job's JSON object stand, in bytes and in order, for `aside` in lua/json-text.lua.
 * Active Job keeps its counts inside the first argument, so there it is the values of that one.
 */
export function longValuesIn(job: Buffer, isActiveJob: boolean): Span[] | undefined {
  if (job.length <= LONG_BYTES) return undefined;
  // In Latin-1 an offset in the text is an offset in the bytes.
  const text = job.toString('latin1');
  const args = isActiveJob ? memberSpan(text, 'args') : undefined;
  const partsOf = (value: Span) => {
    const [wrapper, ...others] = value.start === args?.start ? childrenOf(text, value.start) : [];
    return wrapper && text[wrapper.start] === '{' ? valuesOf(text, wrapper.start).concat(others) : value;
  };
  const spans = valuesOf(text, skipSpace(text, 0)).flatMap(partsOf).filter(isLong);
  return spans.length > 0 ? spans : undefined;
}
