// The text is untrusted: HTML in it stays text, no image is loaded, and only http(s) addresses become links.
import { memo, type ReactNode } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import remarkGfm from 'remark-gfm';

// A single tilde is far more often "about" than a strike.
const PLUGINS = [[remarkGfm, { singleTilde: false }]] satisfies [typeof remarkGfm, object][];

const webUrl = (url: string): string => (/^https?:\/\//i.test(url) ? url : '');

function WebLink({ href, children }: { href?: string; children?: ReactNode }): ReactNode {
  if (!href) return children;
  return (
    <a href={href} title={href} target="_blank" rel="noreferrer nofollow">
      {children}
    </a>
  );
}

const COMPONENTS: Components = {
  a: WebLink,
  img: ({ src, alt }) => (
    <span className="muted" title={src}>
      [Image{alt && `: ${alt}`}, not loaded]
    </span>
  ),
  input: ({ checked }) => (checked ? '☑' : '☐'),
  // Its headings rank below the page's own.
  h1: 'h3',
  h2: 'h3',
  h3: 'h4',
  h5: 'h4',
  h6: 'h4',
};

export default memo(function MarkdownRenderer({ text }: { text: string }): ReactNode {
  return (
    <div className="markdown">
      <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS} urlTransform={webUrl}>
        {text}
      </ReactMarkdown>
    </div>
  );
});
