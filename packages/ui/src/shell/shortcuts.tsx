import type { ReactNode } from 'react';
import { Dialog } from '../components/dialog.tsx';
import type { Feature } from './feature.ts';
import { FEATURES, NAVIGATION } from './registry.ts';

const SHORTCUTS: NonNullable<Feature['shortcuts']> = Object.assign(
  Object.fromEntries(
    NAVIGATION.map(([title, sections]) => [title, sections.map(({ key, label }) => [`g ${key}`, label])]),
  ),
  ...FEATURES.map(({ shortcuts }) => shortcuts),
);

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
