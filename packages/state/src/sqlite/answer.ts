import { errorMessage } from '@spanhouse/model';
import { SqliteFile } from './file.ts';
import type { Answer, Question } from './messages.ts';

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
      return { error: errorMessage(error), code: file ? String((error as { code?: string }).code) : 'SQLITE_CANTOPEN' };
    }
  };
}
