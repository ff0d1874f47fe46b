import { LinkContext } from '../../core/context.ts';
import { SessionIds } from './ids.ts';

export class NativeContext extends LinkContext {
  readonly ids = new SessionIds(this.io.randomBytes);
}
