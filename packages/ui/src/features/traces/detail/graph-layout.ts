import { graphlib, layout } from '@dagrejs/dagre';
import type { GraphEdge, GraphNode, TraceGraph } from '@spanhouse/features/traces/contract';
import { curveBasis, line } from 'd3-shape';

export const NODE = { width: 164, height: 48 };
/** Past this many a drawing says little, and its layout blocks the page. */
const MOST_NODES = 120;
const MOST_EDGES = 300;

interface Point {
  x: number;
  y: number;
}

/** `back` is how often the way was taken in the other direction. */
type Arrow = GraphEdge & { back: number };

export interface GraphLayout {
  width: number;
  height: number;
  /** `x` and `y` are of the top left corner. */
  nodes: (GraphNode & Point)[];
  edges: (Arrow & { id: string; path: string; middle: Point })[];
  truncated: boolean;
}

const curve = line<Point>(
  ({ x }) => x,
  ({ y }) => y,
).curve(curveBasis);

function loopBeside({ x, y }: Point): Point[] {
  const side = x + NODE.width / 2;
  return [
    { x: side, y: y - 12 },
    { x: side + 26, y: y - 16 },
    { x: side + 30, y },
    { x: side + 26, y: y + 16 },
    { x: side, y: y + 12 },
  ];
}

/** There and back, as between a model and each of its tools, is one arrow with two heads. */
function pairUp(edges: GraphEdge[]): Arrow[] {
  const arrows = new Map<string, Arrow>();
  for (const edge of edges) {
    const opposite = arrows.get(JSON.stringify([edge.kind, edge.to, edge.from]));
    if (opposite) opposite.back = edge.count;
    else arrows.set(JSON.stringify([edge.kind, edge.from, edge.to]), { ...edge, back: 0 });
  }
  return [...arrows.values()];
}

export function layOut(graph: TraceGraph): GraphLayout {
  const nodes = graph.nodes.slice(0, MOST_NODES);
  const drawing = new graphlib.Graph({ multigraph: true });
  const hasLoops = graph.edges.some(({ from, to }) => from === to);
  drawing.setGraph({ nodesep: hasLoops ? 48 : 16, ranksep: 56, marginx: hasLoops ? 48 : 16, marginy: 24 });
  // The library keeps nodes in a plain object, where an id from a span could clash with a built-in name.
  const keys = new Map(nodes.map(({ id }, index) => [id, `n${index}`]));
  const keyOf = (id: string): string => keys.get(id) as string;
  for (const key of keys.values()) drawing.setNode(key, { ...NODE });
  const arrows = pairUp(graph.edges);
  const edges = arrows.filter(({ from, to }) => keys.has(from) && keys.has(to)).slice(0, MOST_EDGES);
  for (const { from, to, kind } of edges) if (from !== to) drawing.setEdge(keyOf(from), keyOf(to), {}, kind);
  // Steps keep the order in which they ran, from left to right.
  layout(drawing, { disableOptimalOrderHeuristic: true });

  const centre = (id: string): Point => drawing.node(keyOf(id));
  return {
    width: drawing.graph().width ?? 0,
    height: drawing.graph().height ?? 0,
    nodes: nodes.map((node) => ({
      ...node,
      x: centre(node.id).x - NODE.width / 2,
      y: centre(node.id).y - NODE.height / 2,
    })),
    edges: edges.map((edge) => {
      const { from, to, kind } = edge;
      const points: Point[] =
        from === to ? loopBeside(centre(from)) : drawing.edge(keyOf(from), keyOf(to), kind).points;
      return {
        ...edge,
        id: `${keyOf(from)} ${keyOf(to)} ${kind}`,
        path: curve(points) ?? '',
        middle: points[points.length >> 1] as Point,
      };
    }),
    truncated: edges.length < arrows.length || nodes.length < graph.nodes.length,
  };
}
