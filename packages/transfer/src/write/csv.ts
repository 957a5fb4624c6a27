import type { Json } from '@spanhouse/model';

/** Without it, Excel reads the file in the system's code page. */
export const BYTE_ORDER_MARK = '\ufeff';
/** Excel holds 32,767 characters in a cell, and spills the rest into new rows, where it could start a formula. */
export const SPREADSHEET_CELL_CHARACTERS = 32_000;
const CUT_MARK = '…[cut]';

const STARTS_A_FORMULA = /^(?:[\t\r\n]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u;

/** Writes RFC 4180 rows in which no text can run as a formula. */
export class CsvRows {
  cutCells = 0;

  constructor(private readonly maxCellCharacters: number) {}

  row(values: Json[]): string {
    return `${values.map((value) => this.cell(value)).join(',')}\r\n`;
  }

  private cell(value: Json): string {
    if (value === null) return '';
    if (typeof value === 'number') return String(value);
    let text = typeof value === 'string' ? value : JSON.stringify(value);
    if (text.length > this.maxCellCharacters) {
      this.cutCells++;
      text = text.slice(0, this.maxCellCharacters).replace(/[\ud800-\udbff]$/, '') + CUT_MARK;
    }
    return `"${STARTS_A_FORMULA.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
  }
}
