/** Each role may do all that the ones before it may. */
export const ROLES = ['predict', 'train', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** What a method asks of its caller. `public` needs no token. */
export type Access = Role | 'public';

export function allows(held: Role, needed: Role): boolean {
  return ROLES.indexOf(held) >= ROLES.indexOf(needed);
}
