// Shared by the lazily loaded plots; it imports nothing from Recharts, so that legends can use it too.

export const SERIES_COUNT = 6;

export const seriesColor = (index: number): string => `var(--series-${index % SERIES_COUNT})`;

export const AXIS = {
  tick: { fill: 'var(--color-muted)', fontSize: 11 },
  tickLine: false,
  stroke: 'var(--color-line)',
};
export const GRID = { stroke: 'var(--color-line)', vertical: false };
export const TOOLTIP = {
  isAnimationActive: false,
  contentStyle: {
    background: 'var(--color-panel)',
    borderColor: 'var(--color-line)',
    borderRadius: 6,
    fontSize: 12,
  },
  itemStyle: { color: 'var(--color-ink)', padding: 0 },
};
export const FILLING = { responsive: true, width: '100%', height: '100%' } as const;

export function Swatch({ series }: { series: number }) {
  return (
    <svg viewBox="0 0 10 10" aria-hidden className="inline size-2.5 shrink-0">
      <rect width="10" height="10" rx="2" fill={seriesColor(series)} />
    </svg>
  );
}

/** `series` gives each name's colour, where that is not its place. */
export function Legend({ names, series }: { names: string[]; series?: number[] }) {
  return (
    <ul className="flex min-w-0 flex-wrap gap-x-3 text-xs text-muted">
      {names.map((name, i) => (
        <li key={i} className="flex min-w-0 items-center gap-1.5">
          <Swatch series={series?.[i] ?? i} />
          <span className="max-w-40 truncate">{name}</span>
        </li>
      ))}
    </ul>
  );
}
