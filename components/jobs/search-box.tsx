import { useEffect, useEffectEvent, useState } from 'react';
import { LIMITS } from '@/lib/contract/limits';

const TYPING_PAUSE_MS = 150;

export function SearchBox({ value, onChange }: { value: string; onChange(value: string): void }) {
  const [typed, setTyped] = useState<string | null>(null);
  const commit = () => {
    if (typed !== null) onChange(typed);
    setTyped(null);
  };
  const commitLater = useEffectEvent(commit);
  useEffect(() => {
    const timer = setTimeout(() => commitLater(), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <input
      type="search"
      aria-label="Search"
      aria-keyshortcuts="/"
      placeholder="Search ids, names, arguments and errors"
      title={'All words must occur. Use "quotes" for a phrase, and -word to leave jobs out.'}
      maxLength={LIMITS.searchLength}
      className="control grow basis-48 text-ellipsis sm:basis-72"
      value={typed ?? value}
      onChange={(event) => setTyped(event.target.value)}
      // A button pressed right after typing must act on what the box shows.
      onBlur={commit}
    />
  );
}
