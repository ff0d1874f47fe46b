import { reasonOf } from '../../errors.ts';
import type { Log } from './log.ts';

/** What has been set up, to be taken down in the opposite order. */
export class Undo {
  private readonly steps: (() => void)[] = [];

  constructor(private readonly log: Log) {}

  add(step: () => void): void {
    this.steps.push(step);
  }

  own<Resource extends { close(): void }>(resource: Resource): Resource {
    this.add(() => resource.close());
    return resource;
  }

  /** A step that fails does not hold up the rest. */
  run(): void {
    for (const step of this.steps.splice(0).reverse()) {
      try {
        step();
      } catch (error) {
        const fields = { problem: reasonOf(error), fix: 'run "rohcd cleanup"' };
        this.log.write('error', 'could not clean up', fields);
      }
    }
  }
}
