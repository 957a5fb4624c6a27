/** Every string and key of a request passes through this as it is decoded, so none can miss redaction. */
export interface TextFilter {
  /** False when `scrub` would not change these bytes. */
  mayMatch(bytes: Uint8Array, start: number, end: number): boolean;
  scrub(text: string): string;
  /** `check` masks a string for which `looksSecret` holds. */
  keyAction(key: string): 'keep' | 'check' | 'mask' | 'drop';
  looksSecret(text: string): boolean;
  /** Called for each value that its key's action removes. Returns what stands in for a masked one. */
  withhold(action: 'mask' | 'drop'): string;
}

export const NO_FILTER: TextFilter = {
  mayMatch: () => false,
  scrub: (text) => text,
  keyAction: () => 'keep',
  looksSecret: () => false,
  withhold: () => '',
};
