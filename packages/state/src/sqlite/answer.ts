import { errorMessage } from '@spanhouse/model';
import { SqliteFile } from './file.ts';
import type { Answer, Question } from './messages.ts';

/** SQLite's codes for faults of the disk or the file, as opposed to those of a statement. */
const OUTAGES = {
  busy: 5,
  locked: 6,
  noMemory: 7,
  readOnly: 8,
  io: 10,
  corrupt: 11,
  full: 13,
  cannotOpen: 14,
  notADatabase: 26,
};

/** The upper bits of a code give details. */
const isOutage = (error: unknown): boolean =>
  Object.values(OUTAGES).includes(((error as { errcode?: number }).errcode ?? 0) & 0xff);

/** Opens the file on the first question, and again after opening has failed. */
export function answererOf(path: string): (question: Question) => Answer {
  let file: SqliteFile | undefined;
  return (question) => {
    try {
      if (question === 'close') {
        file?.close();
        return { rows: [], changed: 0 };
      }
      file ??= new SqliteFile(path);
      return file.query(question.sql, question.parameters);
    } catch (error) {
      return { error: errorMessage(error), isOutage: !file || isOutage(error) };
    }
  };
}
