import type { GraphNode, getTraceGraph, TraceGraph } from '@spanhouse/features/traces/contract';
import { ZoomIn, ZoomOut } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import { useGet } from '../../../api/queries.ts';
import { IconButton } from '../../../components/buttons.tsx';
import { TypeIcon } from '../../../components/span-type.tsx';
import { Loaded, Notice } from '../../../components/states.tsx';
import { classes } from '../../../lib/classes.ts';
import { formatCost, formatDuration, formatInteger } from '../../../lib/format.ts';
import { useWidth } from '../../../lib/hooks.ts';
import { type GraphLayout, layOut, NODE } from './graph-layout.ts';

const ZOOM_STEP = 1.25;
/** Smaller than this the labels cannot be read, so a wide graph scrolls instead. */
const SMALLEST_FIT = 0.6;

interface Selection {
  selectedId: string;
  onSelect(spanId: string): void;
}

function Step({ node, selectedId, onSelect }: { node: GraphNode & { x: number; y: number } } & Selection): ReactNode {
  const position = node.span_ids.indexOf(selectedId);
  const runs = position >= 0 ? `${position + 1} of ${formatInteger(node.count)}` : `×${formatInteger(node.count)}`;
  return (
    <button
      type="button"
      className={classes('graph-node', node.status === 'error' && 'failed')}
      style={{ ...NODE, left: node.x, top: node.y }}
      title={node.count > 1 ? `${node.name}\nClick again for its next run` : node.name}
      aria-pressed={position >= 0}
      onClick={() => onSelect(node.span_ids[(position + 1) % node.span_ids.length] as string)}
    >
      <span className="row">
        <TypeIcon type={node.type} />
        <strong className="truncate">{node.name}</strong>
      </span>
      <span className="row muted">
        {node.count > 1 && <span>{runs}</span>}
        <span>{formatDuration(node.duration_ms)}</span>
        {node.cost_usd !== null && <span>{formatCost(node.cost_usd)}</span>}
        {node.error_count > 0 && <span className="danger truncate">{formatInteger(node.error_count)} failed</span>}
      </span>
    </button>
  );
}

function Edges({ width, height, edges }: GraphLayout): ReactNode {
  return (
    <svg width={width} height={height} aria-hidden="true">
      <marker
        id="arrow"
        viewBox="0 0 8 8"
        refX="7"
        refY="4"
        markerWidth="6"
        markerHeight="6"
        orient="auto-start-reverse"
      >
        <path d="M0 0 8 4 0 8z" />
      </marker>
      {edges.map(({ id, kind, path, back }) => (
        <path
          key={id}
          className={`edge ${kind}`}
          d={path}
          markerEnd="url(#arrow)"
          markerStart={back > 0 ? 'url(#arrow)' : undefined}
        />
      ))}
      {edges.map(
        ({ id, count, middle }) => count > 1 && <text key={id} {...middle}>{`×${formatInteger(count)}`}</text>,
      )}
    </svg>
  );
}

function Drawing({ graph, zoom, ...selection }: { graph: TraceGraph; zoom: number } & Selection): ReactNode {
  const drawn = useMemo(() => layOut(graph), [graph]);
  const [ref, room] = useWidth();
  const { width, height, nodes } = drawn;
  const scale = zoom * Math.max(SMALLEST_FIT, Math.min(1, room / width));
  return (
    <>
      {drawn.truncated && (
        <Notice>
          This graph is too large to draw whole. It shows {nodes.length} of {formatInteger(graph.nodes.length)} steps,
          and the first {drawn.edges.length} arrows between them.
        </Notice>
      )}
      <div ref={ref} className="scroll graph">
        <div className="graph-frame" style={{ width: width * scale, height: height * scale }}>
          <div className="graph-canvas" style={{ width, height, scale: String(scale) }}>
            <Edges {...drawn} />
            {nodes.map((node) => (
              <Step key={node.id} node={node} {...selection} />
            ))}
          </div>
        </div>
      </div>
    </>
  );
}

export default function AgentGraph({
  traceId,
  tabs,
  ...selection
}: { traceId: string; tabs: ReactNode } & Selection): ReactNode {
  const graph = useGet<typeof getTraceGraph>('/traces/:trace_id/graph', { params: { trace_id: traceId } });
  const [zoom, setZoom] = useState(1);
  return (
    <>
      <div className="pane-bar">
        {tabs}
        <span className="row push muted small graph-legend">
          <i className="child" /> starts with <i /> then
        </span>
        <IconButton icon={ZoomOut} label="Zoom out" disabled={zoom < 0.3} onClick={() => setZoom(zoom / ZOOM_STEP)} />
        <IconButton icon={ZoomIn} label="Zoom in" disabled={zoom > 2} onClick={() => setZoom(zoom * ZOOM_STEP)} />
      </div>
      <Loaded query={graph}>{(data) => <Drawing graph={data} zoom={zoom} {...selection} />}</Loaded>
    </>
  );
}
