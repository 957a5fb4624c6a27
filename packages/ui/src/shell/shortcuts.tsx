import type { ReactNode } from 'react';
import { Dialog } from '../components/dialog.tsx';

const SHORTCUTS: Record<string, [keys: string, action: string][]> = {
  Anywhere: [
    ['g t', 'Go to traces'],
    ['g s', 'Go to sessions'],
    ['g u', 'Go to users'],
    ['g o', 'Go to the overview'],
    ['g q', 'Go to SQL'],
    ['g p', 'Go to prices'],
    ['g e', 'Go to emitters'],
    ['?', 'Show this list'],
  ],
  Lists: [
    ['j k', 'Next, previous row'],
    ['Enter', 'Open the row'],
    ['/', 'Search'],
    ['f', 'Add a filter'],
    ['t', 'Time range'],
    ['l', 'Live on or off'],
    ['x', 'Pick for comparing'],
    ['c', 'Compare the two'],
  ],
  Trace: [
    ['j k', 'Next, previous span'],
    ['← →', 'Fold, unfold'],
    ['- +', 'Fold, unfold all'],
    ['e', 'Next error'],
    ['z', 'Zoom to the span'],
    ['/', 'Find a span'],
    ['[ ]', 'Switch panel tab'],
    ['v', 'Waterfall or graph'],
    ['s', 'Add a score'],
    ['c', 'Compare'],
    ['u', 'Up to the list'],
  ],
};

export function ShortcutsDialog({ onClose }: { onClose(): void }): ReactNode {
  return (
    <Dialog title="Keyboard shortcuts" wide onClose={onClose}>
      <div className="shortcuts">
        {Object.entries(SHORTCUTS).map(([place, shortcuts]) => (
          <section key={place}>
            <h3 className="section-title">{place}</h3>
            {shortcuts.map(([keys, action]) => (
              <div key={keys} className="row">
                <span className="grow">{action}</span>
                {keys.split(' ').map((key) => (
                  <kbd key={key}>{key}</kbd>
                ))}
              </div>
            ))}
          </section>
        ))}
      </div>
    </Dialog>
  );
}
