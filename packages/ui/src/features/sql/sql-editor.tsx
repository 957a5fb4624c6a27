import type { ReactNode } from 'react';

const TOKEN =
  /(--.*|'(?:[^'\\]|\\.)*'|\b(?:\d[\d.]*|SELECT|DISTINCT|FROM|WHERE|GROUP|ORDER|BY|HAVING|LIMIT|WITH|AS|ON|USING|AND|OR|NOT|IN|IS|NULL|I?LIKE|BETWEEN|INTERVAL|JOIN|LEFT|INNER|ARRAY|UNION|ALL|ASC|DESC|OVER|PARTITION|CASE|WHEN|THEN|ELSE|END)\b)/i;

const classOf = (token: string): string =>
  token.startsWith('--') ? 'muted' : /^['\d]/.test(token) ? 'sql-literal' : 'sql-keyword';

function highlight(query: string): ReactNode[] {
  const pieces: ReactNode[] = [];
  // Splitting on a captured pattern puts the tokens at the odd positions.
  for (const [index, piece] of query.split(TOKEN).entries()) {
    pieces.push(
      index % 2 === 0 ? (
        piece
      ) : (
        <span key={index} className={classOf(piece)}>
          {piece}
        </span>
      ),
    );
  }
  return pieces;
}

/** A transparent text area over a coloured copy of its text, which also sets its height. */
export function SqlEditor({
  query,
  onChange,
  onRun,
}: {
  query: string;
  onChange(query: string): void;
  onRun(): void;
}): ReactNode {
  return (
    <div className="sql-editor">
      <div className="sql-layers mono">
        <pre aria-hidden>
          {highlight(query)}
          {'\n'}
        </pre>
        <textarea
          aria-label="Query"
          spellCheck={false}
          autoCapitalize="off"
          value={query}
          onChange={(event) => onChange(event.target.value)}
          onKeyDown={({ key, ctrlKey, metaKey }) => key === 'Enter' && (ctrlKey || metaKey) && onRun()}
        />
      </div>
    </div>
  );
}
