/** The shapes that the panel's modules share. Only the type checker reads this. */

/** The part of the frontend's `hass` object that the panel uses. */
export interface Hass {
  connected: boolean;
  language: string;
  locale: { language: string; number_format: string; time_format: string; time_zone: string };
  config: { time_zone: string };
  themes: { darkMode: boolean };
  states: Record<string, object | undefined>;
  formatEntityState(state: object, value?: string): string;
  callService(domain: string, action: string, data: object): Promise<unknown>;
  connection: {
    subscribeMessage(
      listener: (message: any) => void,
      command: object,
    ): Promise<() => Promise<void>>;
  };
  callWS(command: object): Promise<any>;
  callApi(method: string, path: string, body?: object): Promise<any>;
}

export interface Strings<Key extends string> {
  en: Record<Key, string>;
  uk: Record<NoInfer<Key>, string>;
}

export interface Named {
  device_id: string | null;
  name: string;
  model_name: string | null;
}

export interface Unit extends Named {
  model: string;
  unit_id: number;
}

export interface Bus extends Named {
  entry_id: string;
  is_loaded: boolean;
  units: Unit[];
  shedding: Named[];
}

export interface Overview {
  buses: Bus[];
}

interface WireUse {
  round_trip_ms: number | null;
  error_percent: number | null;
  wire_percent: number | null;
}

export interface RunningUnit extends WireUse {
  state: "new" | "answering" | "missing" | "silent";
  is_online: boolean;
  trouble: object | null;
}

export interface RunningBus extends WireUse {
  address: string;
  line: string;
  is_shared: boolean;
  period: number;
  link: {
    state: "up" | "suspect" | "dropped" | "down";
    timeout_ms: number | null;
    usual_delay_ms: number | null;
    echoes: boolean;
    repeats_replies: boolean;
    second_master: boolean;
  };
  units: Record<string, RunningUnit>;
}

export interface BusStatus extends Bus {
  trouble: object | null;
  running?: RunningBus;
}

export interface Exchange {
  at: number;
  unit_id: number;
  function: 1 | 2 | 3 | 4 | 5 | 6 | 15 | 16 | 17;
  is_write: boolean;
  address: number;
  count: number;
  values: (number | null)[];
  outcome:
    | "answer"
    | "refusal"
    | "timeout"
    | "garbled"
    | "gateway_error"
    | "echo"
    | "connection_lost"
    | "not_connected";
  exception_code: number | null;
  milliseconds: number;
}

type PowerKind = "active" | "reactive" | "apparent";

export interface Hold {
  reason:
    | "never_restored"
    | "outdated"
    | "unavailable"
    | "no_reading"
    | "no_room"
    | "off_time"
    | "settling"
    | "returning";
  seconds_left: number | null;
  watts: number;
  is_at_other_meter: boolean;
}

export interface Load {
  entity_id: string;
  name: string;
  is_listed: boolean;
  power: number | null;
  level: number | null;
  wish: number | null;
  hold: Hold | null;
  passed_over:
    | "unavailable"
    | "not_responding"
    | "nothing_to_cut"
    | "promoted"
    | "on_time"
    | "fits"
    | null;
}

export interface Shedding {
  status: string;
  margin: number;
  limits:
    | {
        kind: PowerKind | "current";
        threshold: number;
        trip_delay: number | null;
        reading: number | null;
      }[]
    | null;
  temporary_limits: {
    name: string;
    kind: PowerKind | null;
    power: number | null;
    current: number | null;
    ends_at: number | null;
  }[];
  slow_period: number | null;
  loads: Load[];
}
