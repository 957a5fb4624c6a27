// The one table of the app's parts. The sidebar, the `g` shortcuts and the paths that the server answers follow from it.
import {
  Bell,
  ChartColumn,
  CircleDollarSign,
  ClipboardCheck,
  Database,
  FileText,
  FlaskConical,
  Layers,
  ListTree,
  type LucideIcon,
  MessagesSquare,
  Play,
  Plug,
  RadioTower,
  Settings,
  SquareTerminal,
  UserCheck,
  Users,
  Wallet,
} from 'lucide-react';

export interface Section {
  /** The section owns this path and all below it. */
  path: string;
  label: string;
  icon: LucideIcon;
  /** Pressed after `g`. */
  key: string;
  /** Other paths that it owns. */
  aliases?: string[];
}

export const SECTION_GROUPS: Record<string, Section[]> = {
  Observe: [
    { path: '/traces', label: 'Traces', icon: ListTree, key: 't', aliases: ['/compare'] },
    { path: '/spans', label: 'Spans', icon: Layers, key: 'n' },
    { path: '/sessions', label: 'Sessions', icon: MessagesSquare, key: 's' },
    { path: '/users', label: 'Users', icon: Users, key: 'u' },
    { path: '/overview', label: 'Overview', icon: ChartColumn, key: 'o' },
    { path: '/sql', label: 'SQL', icon: SquareTerminal, key: 'q' },
  ],
  Improve: [
    { path: '/prompts', label: 'Prompts', icon: FileText, key: 'm', aliases: ['/rollouts'] },
    { path: '/playground', label: 'Playground', icon: Play, key: 'y' },
    { path: '/datasets', label: 'Datasets', icon: Database, key: 'd' },
    { path: '/evaluators', label: 'Evaluators', icon: ClipboardCheck, key: 'v', aliases: ['/rules'] },
    { path: '/review', label: 'Review', icon: UserCheck, key: 'r' },
    { path: '/experiments', label: 'Experiments', icon: FlaskConical, key: 'x' },
  ],
  Operate: [
    { path: '/alerts', label: 'Alerts', icon: Bell, key: 'a', aliases: ['/webhooks'] },
    { path: '/budgets', label: 'Budgets', icon: Wallet, key: 'b' },
    { path: '/prices', label: 'Prices', icon: CircleDollarSign, key: 'p' },
    { path: '/emitters', label: 'Emitters', icon: RadioTower, key: 'e' },
    { path: '/setup', label: 'Connect', icon: Plug, key: 'c' },
    { path: '/settings', label: 'Settings', icon: Settings, key: ',' },
  ],
};

export const SECTIONS: Section[] = Object.values(SECTION_GROUPS).flat();

export const pathsOf = ({ path, aliases = [] }: Section): string[] => [path, ...aliases];

export const sectionAt = (pathname: string): Section | undefined =>
  SECTIONS.find((section) => pathsOf(section).includes(`/${pathname.split('/')[1]}`));
