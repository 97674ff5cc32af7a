import { expect, test } from 'vitest';
import { findRoutine, findTask, register } from '../../../models/core/registry.js';

test('a routine or a task is never replaced or shadowed, and a refused family adds nothing', () => {
  const routine = (name: string) => ({ name, run: async () => {} });
  const task = (name: string) => ({ name, kinds: [] });
  const first = routine('train');
  register({ routines: [first], tasks: [task('ranking')] });
  expect(() => register({ routines: [routine('fresh'), routine('train')] })).toThrow(/already a routine "train"/);
  expect(() => register({ tasks: [task('fresh'), task('ranking')] })).toThrow(/already a task "ranking"/);
  expect(findRoutine('train')).toBe(first);
  expect(() => findRoutine('fresh')).toThrow(/no routine/);
  expect(() => findTask('fresh')).toThrow(/unknown task/);
});
