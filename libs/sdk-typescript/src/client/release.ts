import { status } from '@grpc/grpc-js';
import { RhythmError } from '../errors';
import type { Connection } from './connection';

/** A gateway of 0.1.0 would pass over the options that are newer, so it is asked once whether it is one. */
export class ReleaseCheck {
  private isRecent = false;
  private asking?: Promise<boolean>;

  constructor(private readonly connection: Connection) {}

  /** Calls `send`, unless the request has a new `option` and the gateway is too old for it. */
  guard<Answer>(option: string | undefined, send: () => Promise<Answer>): Promise<Answer> {
    if (option === undefined || this.isRecent) return send();
    this.asking ??= this.ask().finally(() => (this.asking = undefined));
    return this.asking.then((isRecent) => {
      this.isRecent = isRecent;
      if (!isRecent) throw this.tooOld(option);
      return send();
    });
  }

  tooOld(option: string): RhythmError {
    const gateway = `The Rhythm gateway at ${this.connection.endpoint.address}`;
    return new RhythmError(status.UNIMPLEMENTED, `${gateway} is too old for ${option}. Upgrade it first.`);
  }

  /** A recent gateway refuses an empty query, and an older one lacks the method. */
  private async ask(): Promise<boolean> {
    try {
      await this.connection.call(this.connection.stub.query, { workflowId: '', name: '', args: '' });
    } catch (error) {
      const { code } = error as RhythmError;
      if (code === status.UNIMPLEMENTED) return false;
      if (code !== status.INVALID_ARGUMENT) throw error;
    }
    return true;
  }
}
