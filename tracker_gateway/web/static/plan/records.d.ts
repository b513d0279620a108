// What the API tells of plans and shifts. Times are ISO texts.

import type { Point } from "../core/records.js";

export interface Post extends Point {
  place: string;
  vehicles: number;
}

export interface Question {
  model?: string;
  terms?: Record<string, unknown>;
  vehicles?: number;
  days?: number;
  until?: string;
  demand?: string;
  hours?: string | null;
  weekdays?: string | null;
  half_life?: number | null;
  priority_weights?: Record<string, number> | null;
  metric?: string;
  speed?: number | null;
  layout?: (Point & { id: string; vehicles: number })[];
}

/** A what-if has no id, and none of the fields after it. */
export interface Plan {
  model: string;
  solver: string;
  metric: string;
  vehicles: number;
  from: string;
  to: string;
  demand: "calls" | "stops" | null;
  calls: number | null;
  total_weight: number;
  shift: string | null;
  question: Question;
  sites: Post[];
  change: { plan: number } | null;
  id?: number;
  status?: "draft" | "published" | "replaced";
  created_at?: string;
  created_by?: string;
  published_at?: string | null;
  published_by?: string | null;
}

export interface Shift {
  id: number;
  name: string;
  starts: string;
  weekdays: string;
  vehicles: number | null;
  posts: Post[] | null;
  publish: boolean;
  is_now: boolean;
}

export interface Parameter {
  kind: "distance" | "duration" | "amount" | "count" | "share" | "shares" | "choice";
  label: string;
  about: string;
  default: string;
  example: string;
  choices: string[];
}

export interface Planning {
  model: string;
  days: number;
  response_standard: string;
  times: string[];
  auto_publish: boolean;
  model_options: Record<
    string,
    { label: string; about: string; needs: string[]; accepts: string[]; minimises_vehicles: boolean }
  >;
  parameters: Record<string, Parameter>;
  metrics: string[];
  metric: string;
  demand: string;
  time_basis: "roads" | "speeds" | "speed";
}
