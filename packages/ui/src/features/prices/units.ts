import type { Unit } from '@spanhouse/model';

export const UNIT_LABELS: Record<Unit, string> = {
  input: 'Input',
  input_audio: 'Audio input',
  input_image: 'Image input',
  input_video: 'Video input',
  cache_read: 'Cache read',
  cache_read_audio: 'Cached audio',
  cache_read_image: 'Cached images',
  cache_read_video: 'Cached video',
  cache_write: 'Cache write',
  cache_write_1h: 'One-hour cache write',
  output: 'Output',
  output_audio: 'Audio output',
  output_image: 'Image output',
  output_video: 'Video output',
  reasoning: 'Reasoning',
  citation: 'Citations',
  requests: 'Requests',
  web_searches: 'Web searches',
  file_searches: 'File searches',
  other_tool_calls: 'Other built-in tools',
  audio_seconds: 'Seconds of audio',
  characters: 'Characters',
  text_messages: 'Text messages',
  pages: 'Pages',
  annotated_pages: 'Annotated pages',
};

/** By the quantity that a rate buys. */
export const PER_LABELS: Record<number, string> = { 1000000: 'per million', 1000: 'per thousand', 3600: 'per hour' };
