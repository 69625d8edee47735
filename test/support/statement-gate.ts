import type { QuerySqlToken } from 'slonik';
import { type Database, DatabaseOutageError } from '#store';

/** A statement that waits for the test. */
export class Hold {
  private open!: (error?: Error) => void;
  private readonly opened = new Promise<Error | undefined>((resolve) => (this.open = resolve));

  constructor(
    readonly name: string,
    readonly stage: 'request' | 'reply',
  ) {}

  release(): void {
    this.open();
  }

  /** Its caller gets the error. If only the reply was held, the statement has committed all the same. */
  fail(error: Error = new DatabaseOutageError('The test cut this statement off.')): void {
    this.open(error);
  }

  async wait(): Promise<void> {
    const error = await this.opened;
    if (error) throw error;
  }
}

/**
 * Stands between a service and a real database, and holds back chosen statements or their replies. A statement is named
 * after the function that it selects from, such as `_claim_tasks`, or else the first function or table that it uses.
 */
export class StatementGate {
  /** The name of each statement that the service has issued. */
  readonly issued: string[] = [];
  /** For the service. */
  readonly db: Database;
  private readonly holds: Hold[] = [];
  private readonly unmatched: Hold[] = [];

  constructor(execute: (statement: QuerySqlToken) => Promise<unknown>) {
    const query = async (statement: QuerySqlToken) => {
      const named = /from rhythm\.(\w+)\(/.exec(statement.sql) ?? /rhythm"?\."?(\w+)/.exec(statement.sql);
      const name = named?.[1] ?? statement.sql;
      this.issued.push(name);
      const index = this.unmatched.findIndex((hold) => hold.name === name);
      const hold = index < 0 ? undefined : this.unmatched.splice(index, 1)[0];
      if (hold?.stage === 'request') await hold.wait();
      const result = await execute(statement);
      if (hold?.stage === 'reply') await hold.wait();
      return result;
    };
    // The store needs nothing else of its pool.
    this.db = { query } as Database;
  }

  /** Holds the next statement of this name before it reaches Postgres. */
  holdRequest(name: string): Hold {
    return this.add(new Hold(name, 'request'));
  }

  /** Lets the next statement of this name commit, and holds its reply. */
  holdReply(name: string): Hold {
    return this.add(new Hold(name, 'reply'));
  }

  count(name: string): number {
    return this.issued.filter((issued) => issued === name).length;
  }

  /** Returns the names of the holds that no statement reached. */
  releaseAll(): string[] {
    for (const hold of this.holds) hold.release();
    return this.unmatched.splice(0).map(({ name }) => name);
  }

  private add(hold: Hold): Hold {
    this.holds.push(hold);
    this.unmatched.push(hold);
    return hold;
  }
}
