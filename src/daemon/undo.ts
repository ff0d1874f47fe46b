/** What has been set up, to be taken down in the opposite order. */
export class Undo {
  private readonly steps: (() => void)[] = [];

  constructor(private readonly onError: (error: unknown) => void) {}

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
        this.onError(error);
      }
    }
  }
}
