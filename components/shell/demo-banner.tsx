import { useMutation, useQueryClient } from '@tanstack/react-query';
import { useMayAct } from '@/components/actions/intent';
import { Button } from '@/components/ui/button';
import { Relative } from '@/components/ui/time';
import { useApi, useSources } from '@/lib/client/hooks';
import { formatCount } from '@/lib/util/format';

export function DemoBanner() {
  const { demoRun: run, demoOutage: outage } = useSources().data ?? {};
  const [api, queryClient, mayAct] = [useApi(), useQueryClient(), useMayAct()];
  const switching = useMutation({
    mutationFn: (isOn: boolean) => api('demo/outage', { method: 'PUT', body: { isOn } }),
    onSuccess: () => queryClient.invalidateQueries({ queryKey: ['sources'] }),
  });
  return (
    <div
      role="region"
      aria-label="Demo"
      className="flex min-h-9 items-center gap-3 bg-accent-soft px-4 py-1 text-xs text-accent"
    >
      <p>
        <strong className="font-semibold">This is the demo.</strong>{' '}
        {outage?.isOn &&
          'The payment provider is down. Hold capturePayment, try 10, end the outage, try again, and release.'}
        {outage?.isOn === false &&
          `The provider is back. ${formatCount(outage.succeeded)} of ${formatCount(outage.jobs)} payments are captured, ${outage.repeated === 0 ? 'none' : formatCount(outage.repeated)} twice.`}
      </p>
      {outage && mayAct() && (
        <Button small disabled={switching.isPending} onClick={() => switching.mutate(!outage.isOn)}>
          {outage.isOn ? 'End the outage' : 'Start it again'}
        </Button>
      )}
      <p className="min-w-0 grow basis-0 truncate text-right max-lg:hidden">
        {run ? (
          <>
            A worker ran <Relative time={run.at} />: <code>{run.job}</code>
          </>
        ) : (
          <>
            For your own jobs, start with <code className="font-semibold">--redis redis://host:6379</code>
          </>
        )}
      </p>
    </div>
  );
}
