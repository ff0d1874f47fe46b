import { errorCode } from '../errors.ts';

/** One advice for every refusal, since a user who lacks one of these usually lacks both. */
export const GET_PRIVILEGES = 'run it as root, or with CAP_NET_ADMIN and CAP_NET_RAW';

export function isRefusal(error: unknown): boolean {
  return errorCode(error) === 'EPERM' || errorCode(error) === 'EACCES';
}
