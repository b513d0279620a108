// What the API and the live stream tell of vehicles and calls. Times are ISO texts.

export interface Point {
  lat: number;
  lon: number;
}

export interface Order extends Point {
  id: number;
  status: string;
  place: string;
  /** Held until the vehicle's call ends. */
  waiting: boolean;
  /** The plan has no post for this vehicle. */
  spare: boolean;
}

export interface Vehicle extends Point {
  /** The call sign. */
  vehicle: string;
  device: string;
  has_tracker: boolean;
  name: string | null;
  type: string | null;
  on_duty: boolean;
  state: "free" | "moving-up" | "on-call" | "silent" | "off-duty";
  state_source: string;
  status: string | null;
  status_time: string | null;
  call: string | null;
  warnings: string[];
  order: Order | null;
  time: string | null;
  last_contact: string | null;
}

export type Step = "dispatched" | "en_route" | "on_scene" | "left_scene" | "at_hospital" | "clear";
export type Times = Record<Step, string | null>;

export interface Call extends Point {
  id: string;
  received: string;
  priority: string | null;
  district: string | null;
  responses: (Times & { vehicle: string; status: string })[];
}

export interface Response extends Point, Times {
  call: string;
  /** Null if the dispatch log did not name one. */
  vehicle: string | null;
  received: string;
  priority: string | null;
  source: string;
  sources: Partial<Record<Step, string>>;
  distance_m: number | null;
}
