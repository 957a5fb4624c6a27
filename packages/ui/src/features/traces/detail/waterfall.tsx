import { useVirtualizer } from '@tanstack/react-virtual';
import { scaleLinear } from 'd3-scale';
import { ChevronsDownUp, ChevronsUpDown, SearchX, ZoomIn, ZoomOut } from 'lucide-react';
import { type ReactNode, useCallback, useEffect, useEffectEvent, useMemo, useRef, useState } from 'react';
import { IconButton } from '../../../components/buttons.tsx';
import { SearchBox } from '../../../components/search-box.tsx';
import { Empty } from '../../../components/states.tsx';
import { formatDuration, withoutPadding } from '../../../lib/format.ts';
import { useWidth } from '../../../lib/hooks.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { setUrlParams, useUrlParams } from '../../../lib/url-state.ts';
import { findMatches, revealing, type SpanTree, type TreeNode, unfoldedRows, withAncestors } from './span-tree.ts';
import { ROW_HEIGHT, rowId, type TimeWindow, WaterfallRow } from './waterfall-row.tsx';

const PAGE_ROWS = 20;
const LABEL_PX = 48;
const NONE: ReadonlySet<string> = new Set();

function Ruler({ lengthMs }: { lengthMs: number }): ReactNode {
  const [ref, width] = useWidth();
  const scale = scaleLinear([0, lengthMs], [0, width]);
  const fitting = [5, 4, 3, 2, 1]
    .map((count) => scale.ticks(count))
    .find(([, step = lengthMs]) => scale(step) >= LABEL_PX);
  const ticks = (fitting ?? [0]).filter((ms) => scale(ms) + LABEL_PX * 0.75 < width);
  return (
    <span ref={ref} className="ruler">
      {ticks.map((ms) => (
        <span key={ms} style={{ left: scale(ms) }}>
          {ms === 0 ? '0' : withoutPadding(formatDuration(ms))}
        </span>
      ))}
    </span>
  );
}

interface WaterfallProps {
  tree: SpanTree;
  /** The spans whose content holds the text that was searched for. */
  hits: ReadonlySet<TreeNode>;
  durationMs: number;
  selected: TreeNode;
  onSelect(spanId: string): void;
  tabs: ReactNode;
}

export function Waterfall({ tree, hits, durationMs, selected, onSelect, tabs }: WaterfallProps): ReactNode {
  const text = useUrlParams().get('find') ?? '';
  const [folded, setFolded] = useState(NONE);
  const [zoom, setZoom] = useState<TimeWindow | null>(null);
  const view = useMemo(() => zoom ?? { fromMs: 0, lengthMs: durationMs || 1 }, [zoom, durationMs]);
  const matches = useMemo(() => (text.trim() ? findMatches(tree, text) : null), [tree, text]);
  const rows = useMemo(
    () => (matches ? withAncestors(tree, matches) : unfoldedRows(tree, folded)),
    [tree, matches, folded],
  );
  const position = rows.indexOf(selected);
  const selectedId = selected.span.span_id;

  const scroller = useRef<HTMLDivElement>(null);
  const virtual = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 10,
  });
  const reveal = useEffectEvent(() => setFolded(revealing(folded, selected)));
  // Only a new selection unfolds the way to it.
  useEffect(reveal, [selectedId]);
  const shown = position >= 0;
  const scrollToSelected = useEffectEvent(() => virtual.scrollToIndex(position));
  // Rows that arrive or fold must not move the scroll.
  useEffect(() => {
    if (shown) scrollToSelected();
  }, [selectedId, shown, text]);
  useEffect(() => scroller.current?.focus({ preventScroll: true }), []);

  const toggle = useCallback(
    (spanId: string) =>
      setFolded(
        (before) => new Set(before.has(spanId) ? [...before].filter((id) => id !== spanId) : [...before, spanId]),
      ),
    [],
  );
  const select = (node: TreeNode | null | undefined): void => {
    if (node) onSelect(node.span.span_id);
  };
  const move = (step: number) => (): void => select(rows[Math.max(0, Math.min(rows.length - 1, position + step))]);
  const foldAll = (): void => {
    setFolded(
      new Set(
        tree.nodes.filter(({ span, descendants }) => span.depth > 0 && descendants > 0).map(({ span }) => span.span_id),
      ),
    );
    select(tree.nodes.findLast(({ span, index }) => index <= selected.index && span.depth <= 1));
  };
  const isFolded = (spanId: string): boolean => !matches && folded.has(spanId);
  const isOpen = selected.descendants > 0 && !isFolded(selectedId);
  const toggleZoom = (): void =>
    setZoom(zoom ? null : { fromMs: selected.offsetMs, lengthMs: selected.span.duration_ms || 1 });
  const fold = (): void => (isOpen && !matches ? toggle(selectedId) : select(selected.parent));
  const unfold = (): void => (isFolded(selectedId) ? toggle(selectedId) : move(Number(isOpen))());
  useHotkeys({
    j: move(1),
    k: move(-1),
    '-': foldAll,
    '+': () => setFolded(NONE),
    '=': () => setFolded(NONE),
    z: toggleZoom,
  });
  const treeKeys: Record<string, () => void> = {
    ArrowDown: move(1),
    ArrowUp: move(-1),
    ArrowLeft: fold,
    ArrowRight: unfold,
    PageDown: move(PAGE_ROWS),
    PageUp: move(-PAGE_ROWS),
    Home: move(-rows.length),
    End: move(rows.length),
  };
  const items = virtual.getVirtualItems();
  return (
    <>
      <div className="pane-bar">
        {tabs}
        <span className="push" />
        <SearchBox label="Find a span" value={text} onChange={(find) => setUrlParams({ find }, { replace: true })} />
        <IconButton
          icon={zoom ? ZoomOut : ZoomIn}
          label={zoom ? 'Show the whole trace (z)' : 'Zoom to the span (z)'}
          aria-pressed={zoom !== null}
          onClick={toggleZoom}
        />
        <IconButton icon={ChevronsDownUp} label="Fold all (-)" onClick={foldAll} />
        <IconButton icon={ChevronsUpDown} label="Unfold all (+)" onClick={() => setFolded(NONE)} />
      </div>
      <div className="span-grid span-head" aria-hidden>
        <span>{matches ? `${matches.size} of ${tree.nodes.length} spans` : 'Span'}</span>
        <Ruler lengthMs={view.lengthMs} />
        <span className="numeric">Duration</span>
        <span className="numeric">Tokens</span>
        <span className="numeric">Cost</span>
      </div>
      {rows.length === 0 && (
        <Empty icon={SearchX} title="No span matches">
          <p>This looks at names, types, models, tools, agents and error messages.</p>
        </Empty>
      )}
      <div
        ref={scroller}
        className="scroll span-rows"
        role="tree"
        aria-label="Spans"
        tabIndex={0}
        hidden={rows.length === 0}
        aria-activedescendant={items.some(({ index }) => index === position) ? rowId(selectedId) : undefined}
        onKeyDown={(event) => {
          if (!treeKeys[event.key] || event.altKey || event.metaKey) return;
          event.preventDefault();
          treeKeys[event.key]?.();
        }}
      >
        <div style={{ height: virtual.getTotalSize() }} />
        {items.map(({ index, start }) => {
          const node = rows[index] as TreeNode;
          return (
            <WaterfallRow
              key={node.span.span_id}
              node={node}
              top={start}
              view={view}
              selected={node === selected}
              folded={isFolded(node.span.span_id)}
              context={matches !== null && !matches.has(node)}
              isHit={hits.has(node)}
              onSelect={onSelect}
              onToggle={toggle}
            />
          );
        })}
      </div>
    </>
  );
}
