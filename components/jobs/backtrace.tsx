import { CodeBox } from '@/components/ui/code-box';

const LIBRARY_FRAME =
  /[\\/](node_modules|gems|rubygems|vendor)[\\/]|\/lib\/ruby\/|\bnode:|<internal:|\((<anonymous>|native|index \d+)\)$/;
const MOST_FRAMES = 2000;

/** The application's own frames stand out from those of libraries and the runtime. */
export function Backtrace({ frames }: { frames: string[] }) {
  return (
    <CodeBox label="Backtrace">
      {frames.slice(0, MOST_FRAMES).map((frame, i) =>
        LIBRARY_FRAME.test(frame) ? (
          <span key={i} className="block border-l-2 border-transparent pl-2 text-muted">
            {frame}
          </span>
        ) : (
          <strong key={i} className="block border-l-2 border-accent pl-2 font-semibold">
            {frame}
          </strong>
        ),
      )}
      {frames.length > MOST_FRAMES && `… ${frames.length - MOST_FRAMES} more frames; Copy takes them all.`}
    </CodeBox>
  );
}
