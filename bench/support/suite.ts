export interface Bounds {
  atLeast?: number;
  atMost?: number;
}

export interface Bench {
  /** A path inside the data folder given by `--data`. */
  data(...path: string[]): string;
  /** A folder that is deleted when the case ends. */
  readonly scratch: string;
  /** The interpreter of one of the peers' virtual environments under `--peers`. */
  python(environment?: string): string;
  /** Runs a script of bench/peers/ and parses the last line that it prints as JSON. */
  peer<Result>(script: string, args: string[], environment?: string): Promise<Result>;
  /** Records a measured figure, with the bounds outside which it counts as a regression. */
  figure(name: string, value: number, bounds?: Bounds): void;
}

/** Cases by name. A file in bench/suites/ exports one as `suite`; `npm run bench -- FILE/CASE` runs one case. */
export type Suite = Record<string, (bench: Bench) => Promise<void>>;
