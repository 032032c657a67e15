import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { colour, useIsDark } from "./hooks";

interface Props {
  label: string;
  seconds: number[];
  series: { values: number[]; tone: string }[];
}

const compact = new Intl.NumberFormat(undefined, { notation: "compact", maximumSignificantDigits: 4 });

/** Values over time, each of which holds until the next. */
export function Chart({ label, seconds, series }: Props): JSX.Element {
  const [holder, plot, isDark] = [useRef<HTMLDivElement>(null), useRef<uPlot>(), useIsDark()];
  const data: uPlot.AlignedData = [seconds, ...series.map(({ values }) => values)];
  useEffect(() => {
    const element = holder.current;
    if (!element) return;
    const axis = { stroke: colour("muted"), grid: { stroke: colour("border"), width: 1 }, ticks: { show: false } };
    const size = (): { width: number; height: number } => ({ width: element.clientWidth, height: 190 });
    const made = (plot.current = new uPlot(
      {
        ...size(),
        legend: { show: false },
        cursor: { show: false },
        scales: {
          y: {
            range: (_, low, high) =>
              low === 0 && high === 0 ? [0, 4] : uPlot.rangeNum(Math.min(0, low), Math.max(0, high), 0.1, true),
          },
        },
        axes: [
          { ...axis, space: 90 },
          { ...axis, size: 56, values: (_, marks) => marks.map((mark) => compact.format(mark)) },
        ],
        series: [
          {},
          ...series.map(({ tone }) => ({
            stroke: colour(tone),
            fill: `${colour(tone)}22`,
            width: 2,
            points: { show: false },
            paths: uPlot.paths.stepped?.({ align: 1 }),
          })),
        ],
      },
      data,
      element,
    ));
    const resizing = new ResizeObserver(() => made.setSize(size()));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      made.destroy();
    };
  }, [isDark]);
  useEffect(() => plot.current?.setData(data), [JSON.stringify(data)]);
  return <div class="chart" ref={holder} role="img" aria-label={label} />;
}
