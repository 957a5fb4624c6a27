// Platforms decorate a model's name in ways that do not change its price.

const DECORATIONS: readonly (readonly [RegExp, string])[] = [
  // Azure's registry: `azureml://registries/azure-openai/models/gpt-4o/versions/2024-08-06`.
  [/\/versions\/(20\d\d-\d\d-\d\d)$/, '-$1'],
  [/\/versions\/[^/]+$/, ''],
  // A resource path or a URL, as Vertex AI's `projects/p/locations/l/publishers/google/models/NAME`.
  [/^.*\/(?:models|deployments)\/([^/]+)(?:\/.*)?$/, '$1'],
  [/:(?:stream)?generatecontent.*$/, ''],
  // A context window, or OpenRouter's choice of route.
  [/(?:\[\d+[km]\]|[:-]\d+m|:\d+k|:nitro|:floor|:exacto|@default|@latest)$/, ''],
  [/^(gemini.*)@(\d{3})$/, '$1-$2'],
  // Azure's names cannot hold a dot, and deployments are often named without the dash.
  [/(^|\/)gpt-?(3(?=-?5)|4(?=-?[15](?:-|$))|[56](?=-?\d(?:-|$)))-?(\d)/, '$1gpt-$2.$3'],
  [/(^|\/)gpt(\d)/, '$1gpt-$2'],
  [/^azure[-_.](?=gpt|o\d|text-)/, ''],
];

/** Takes a name in lower case. */
export function undecorated(name: string): string {
  return DECORATIONS.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), name);
}

export function hostOfPath(name: string): string | null {
  if (/(^|\/)publishers\/[^/]+\/models\//.test(name)) return 'gcp.vertex_ai';
  return /^azureml:|\/deployments\//.test(name) ? 'azure.ai.openai' : null;
}
