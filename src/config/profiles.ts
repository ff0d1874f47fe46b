// The value of `rohc.profiles`: a family, or a list that the engine accepts.
import { z } from 'zod';
import { reasonOf } from '../errors.ts';
import { profileIds } from '../codec/rohc/options.ts';
import { choice, expecting, integer, toList } from '../values/values.ts';

const numbers = z.array(integer(0, 0xffff)).min(1, 'is empty; name a profile, or remove the line');

const isNumbers = (value: unknown): boolean => typeof value === 'string' && /^\d/.test(value);

export const profiles = z
  .preprocess(
    (value) => (isNumbers(value) ? toList(value) : value),
    z.union(
      [choice(['v1', 'v2']), numbers],
      expecting('v1, v2 or a list of numbers such as [0x0001, 0x0002]'),
    ),
  )
  .superRefine((value, context) => {
    try {
      profileIds(value);
    } catch (error) {
      context.addIssue(reasonOf(error).replace(/^profiles: /, ''));
    }
  });
