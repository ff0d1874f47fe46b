// Errors that the user can act on. Any layer may throw them; the CLI prints them once, on one line.
import { getSystemErrorMap } from 'node:util';

export interface Advice {
  /** What to do about it, as a clause: "run it as root". */
  readonly fix?: string;
  readonly cause?: unknown;
}

/** The job could not be done. `problem` says what is wrong and where. */
export class Failure extends Error {
  readonly exitStatus: number = 1;
  readonly fix: string | undefined;

  constructor(
    readonly problem: string,
    { fix, cause }: Advice = {},
  ) {
    super(fix === undefined ? problem : `${problem}; ${fix}`, { cause });
    this.name = new.target.name;
    this.fix = fix;
  }
}

/** The command line or the configuration is wrong, so that trying again cannot help. */
export class UsageError extends Failure {
  override readonly exitStatus: number = 2;
}

/** The `code` of a Node system error, such as "ENOENT". */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

/** Why something failed: "no such file or directory", without the call and path that Node adds. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno, code } = error as NodeJS.ErrnoException;
  const [name, description] = getSystemErrorMap().get(errno ?? 0) ?? [];
  // zlib numbers its errors too, in a range that overlaps the system's.
  return name === code && description !== undefined ? description : error.message;
}
