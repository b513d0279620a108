// The types of session.js.

export interface User {
  name: string;
  role: string;
  has_password: boolean;
  csrf_token: string;
  expires_at: string | null;
}

/** `config` is the answer of `GET console`; its parts are given a type where they are used. */
export const session: {
  user: User;
  config: { time_zone: string; alert_kinds: string[] } & Record<string, any>;
};
export const ROLES: string[];
export function may(role: string): boolean;
