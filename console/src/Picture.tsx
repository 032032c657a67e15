import cytoscape from "cytoscape";
import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { colour, useIsDark } from "./hooks";
import { format } from "./money";
import type { Asset, Line, Path } from "./types";

interface Props {
  lines?: Line[];
  paths?: Path[];
  centre?: string | null;
  asset: Asset;
  label: string;
  onPick?: (account: string) => void;
}

const FEW_LINES = 30;
const idOf = (one: string, other: string): string => [one, other].sort().join(" ");

/** How much of what the debtor may owe it does owe, from 0 to 1. */
export function useOf(line: Line): number {
  const balance = BigInt(line.balance);
  const [debt, limit] =
    balance > 0n
      ? [balance, BigInt(line.creditGranted) + BigInt(line.peerCollateral)]
      : [-balance, BigInt(line.creditReceived) + BigInt(line.collateral)];
  return debt === 0n ? 0 : debt >= limit ? 1 : Number((debt * 100n) / limit) / 100;
}

function elementsOf({ lines = [], paths = [], centre, asset }: Props): cytoscape.ElementDefinition[] {
  const edges = new Map<string, cytoscape.EdgeDefinition>();
  for (const line of lines) {
    const [source, target] = line.balance.startsWith("-") ? [line.account, line.peer] : [line.peer, line.account];
    const label = line.balance === "0" || lines.length > FEW_LINES ? "" : format(line.balance.replace("-", ""), asset);
    const classes = [
      line.collateral !== "0" || line.peerCollateral !== "0" ? "collateral" : "credit",
      line.balance === "0" ? "idle" : "owing",
    ];
    edges.set(idOf(source, target), { data: { source, target, label, use: useOf(line) }, classes: classes.join(" ") });
  }
  const carried = new Map<string, bigint>();
  for (const { accounts, amount } of paths) {
    accounts.slice(1).forEach((target, place) => {
      const id = idOf(accounts[place], target);
      carried.set(id, (carried.get(id) ?? 0n) + BigInt(amount));
      edges.set(id, {
        data: { source: accounts[place], target, label: format(carried.get(id) ?? 0n, asset), use: 1 },
        classes: "path",
      });
    });
  }
  const names = new Set([
    ...(centre ? [centre] : []),
    ...[...edges.values()].flatMap(({ data }) => [data.source, data.target]),
  ]);
  const nodes = [...names].sort().map((id) => ({
    data: { id, label: id.length > 22 ? `${id.slice(0, 8)}…${id.slice(-4)}` : id },
    classes: id === centre ? "centre" : id.includes("@") ? "remote" : "",
  }));
  return [...nodes, ...edges.values()];
}

function styles(): cytoscape.StylesheetJson {
  const text = {
    color: colour("text"),
    "font-size": 13,
    "font-family": "system-ui, sans-serif",
    "text-background-color": colour("card"),
    "text-background-opacity": 0.85,
    "text-background-padding": "2px",
  };
  const line = (name: string): object => ({ "line-color": colour(name), "target-arrow-color": colour(name) });
  return [
    {
      selector: "node",
      style: {
        ...text,
        label: "data(label)",
        width: 20,
        height: 20,
        "background-color": colour("muted"),
        "text-valign": "bottom",
        "text-margin-y": 5,
      },
    },
    {
      selector: ".centre",
      style: { width: 30, height: 30, "background-color": colour("accent"), "font-weight": "bold" },
    },
    { selector: ".remote", style: { shape: "diamond", width: 26, height: 26, "background-color": colour("remote") } },
    {
      selector: "edge",
      style: {
        ...text,
        ...line("credit"),
        label: "data(label)",
        "font-size": 12,
        width: "mapData(use, 0, 1, 1.5, 6)",
        "curve-style": "straight",
        "target-arrow-shape": "triangle",
      },
    },
    { selector: ".credit", style: { "line-style": "dashed", "line-dash-pattern": [7, 4] } },
    { selector: ".collateral", style: line("collateral") },
    { selector: ".idle", style: { "target-arrow-shape": "none" } },
    { selector: ".path", style: { ...line("accent"), width: 4, "font-weight": "bold" } },
  ];
}

/** Spreads the nodes over the picture, with the longer side of their layout along its longer side. */
function stretch(graph: cytoscape.Core, mayTurn: boolean): void {
  const [width, height] = [
    Math.min(graph.width() - 110, 220 * Math.sqrt(graph.nodes().length) * 1.6),
    graph.height() - 70,
  ];
  const spans = (["x", "y"] as const)
    .map((axis) => graph.nodes().map((node) => node.position(axis)))
    .map((all) => ({ all, low: Math.min(...all), size: Math.max(...all) - Math.min(...all) }));
  const [across, down] = (mayTurn ? spans[0].size > spans[1].size !== width > height : true)
    ? spans.toReversed()
    : spans;
  const share = ({ all, low, size }: (typeof spans)[0], place: number): number =>
    size < 1 ? 0.5 : (all[place] - low) / size;
  graph.nodes().positions((_, place) => ({ x: share(across, place) * width, y: share(down, place) * height }));
  graph.zoom(1).center();
}

/** No layout is random, so one network always looks the same. */
function arrange(graph: cytoscape.Core, { paths, centre }: Props): void {
  const root = centre ? graph.getElementById(centre) : graph.nodes().max((node) => node.degree()).ele;
  if (graph.edges().length > FEW_LINES) {
    const steps = new Map<string, number>();
    graph.elements().bfs({ roots: root, visit: (node, _, __, ___, depth) => void steps.set(node.id(), depth) });
    const nearestFirst = graph
      .nodes()
      .sort((one, other) => (steps.get(one.id()) ?? Infinity) - (steps.get(other.id()) ?? Infinity));
    const rings = new Map(nearestFirst.map((node, place) => [node.id(), Math.ceil(Math.sqrt(place / 7))]));
    graph
      .layout({
        name: "concentric",
        concentric: (node) => -(rings.get(node.id()) ?? 0),
        levelWidth: () => 1,
        equidistant: true,
      })
      .run();
  } else {
    graph
      .layout({
        name: "breadthfirst",
        roots: [root.id()],
        directed: Boolean(paths),
        boundingBox: { x1: 0, y1: 0, w: 200, h: 200 },
      })
      .run();
    if (!paths) graph.layout({ name: "cose", randomize: false, animate: false, initialTemp: 30 }).run();
  }
  stretch(graph, !paths);
}

/** The nodes keep their places for as long as the same accounts are shown. */
export function Picture(props: Props): JSX.Element {
  const [holder, graph, latest, isDark] = [
    useRef<HTMLDivElement>(null),
    useRef<cytoscape.Core>(),
    useRef(props),
    useIsDark(),
  ];
  const elements = elementsOf((latest.current = props));
  useEffect(() => {
    const made = (graph.current = cytoscape({
      container: holder.current,
      minZoom: 0.2,
      maxZoom: 3,
      userZoomingEnabled: false,
      autounselectify: true,
    }));
    made.on("tap", "node", (event) => latest.current.onPick?.(event.target.id()));
    let width = made.width();
    made.on("resize", () => !made.destroyed() && width !== (width = made.width()) && arrange(made, latest.current));
    return () => made.destroy();
  }, []);
  useEffect(() => void graph.current?.style(styles()), [isDark]);
  useEffect(() => {
    const shown = graph.current;
    if (!shown) return;
    const places = new Map(shown.nodes().map((node) => [node.id(), { ...node.position() }]));
    shown.elements().remove();
    shown.add(elements);
    if (
      shown.nodes().length === places.size &&
      shown
        .nodes()
        .toArray()
        .every((node) => places.has(node.id()))
    )
      shown.nodes().positions((node) => places.get(node.id()) ?? node.position());
    else arrange(shown, props);
  }, [JSON.stringify(elements)]);

  const zoom = (by: number) => () =>
    graph.current?.zoom({
      level: graph.current.zoom() * by,
      renderedPosition: { x: graph.current.width() / 2, y: graph.current.height() / 2 },
    });
  return (
    <div class={props.paths ? "picture small" : "picture"}>
      <div ref={holder} role="img" aria-label={props.label} />
      <div class="zoom">
        <button aria-label="Zoom in" onClick={zoom(1.3)}>
          +
        </button>
        <button aria-label="Zoom out" onClick={zoom(1 / 1.3)}>
          −
        </button>
      </div>
    </div>
  );
}
