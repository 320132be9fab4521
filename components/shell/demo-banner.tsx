import { Relative } from '@/components/ui/time';
import { useSources } from '@/lib/client/hooks';

export function DemoBanner() {
  const run = useSources().data?.demoRun;
  return (
    <div className="justify-between gap-6 bg-accent-soft px-4 py-1.5 text-xs text-accent lg:flex">
      <p className="shrink-0">
        This is the demo, on a private Redis. To see your own jobs, start with{' '}
        <code className="font-semibold whitespace-nowrap">--redis redis://host:6379</code>
      </p>
      <p className="truncate">
        {run ? (
          <>
            A worker ran <Relative time={run.at} />: <code>{run.job}</code>
          </>
        ) : (
          'Press Queue now, and a real worker runs the job.'
        )}
      </p>
    </div>
  );
}
