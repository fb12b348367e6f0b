// What `src/` takes and gives.
declare namespace Market {
  interface Exports {
    memory: WebAssembly.Memory;
    reserve(length: number): number;
    resume(now: number): number;
    part_address(index: number): number;
    part_length(index: number): number;
  }

  interface Message {
    json: unknown;
    files: ArrayBuffer[];
  }

  type Reply = Want | { done: unknown } | { failed: Failure } | { crashed: string; trapped: boolean };
  type Want = Call | { wants: "keep" } | { wants: "pause"; seconds: number };
  type OnUpload = (sent: number, all: number) => void;

  interface Call {
    wants: "call";
    method: string;
    url: string;
    token: string | null;
    media_type: string | null;
    most_bytes: number;
    most_refusal_bytes: number;
  }

  /** Each step's options and outcome. */
  interface Steps {
    open(options: { address: string }): { hub: string; address: string; link: { text: string; slot: string } | null };
    identify(options: object): string;
    restore(options: { link: string }): null;
    stand(options: { link: string }): Standing | null;
    inspect(options: Offered): { sheets: string[]; columns: string[]; reading?: Reading; failure?: Failure };
    doubt(options: Offered): { row: number; id: string | null; label: string; likelier: string }[];
    join(options: { link: string; table: Table }): { notices: Notice[] };
    withdraw(options: object): string;
    check(options: object): Payout;
    score(options: { table: Table }): Scores;
    deliver(options: { name: string }): null;
    audit(options: { address: string }): { market: Proved; warnings: string[] } | null;
    oversee(options: { address: string; token: string }): Status;
  }

  interface Remembered {
    bytes: ArrayBuffer;
    version: string;
  }

  interface Notice {
    warning: boolean;
    text: string;
  }

  interface Failure {
    code: string;
    rejected: boolean;
    problems: string[];
    notices: Notice[];
  }

  interface Terms {
    hash: string;
    title: string | null;
    buyer: string | null;
    buyer_key: string;
    operator: string | null;
    invited: { name: string; rows?: number }[];
    budget: string;
    payoff: string;
    columns: { name: string; categories: string[] }[];
    label: string;
    classes: string[];
    is_binned: boolean;
    beacon: string | null;
    round: string | null;
  }

  type State = "open" | "waiting" | "screening" | "held" | "proving" | "proved" | "failed";

  interface Provider {
    name: string;
    joined: boolean;
    on_roster: boolean;
    dropped: boolean;
  }

  interface Status {
    state: State;
    next: string;
    providers: Provider[];
    problems: { name: string; text: string }[];
    failure: string | null;
    terms: Terms;
    contract: string;
    notices: Notice[];
  }

  interface Standing {
    name: string;
    status: Status;
    /** Those of its entry, while the market is open. */
    rows: number | null;
  }

  interface Table {
    names: string[];
    sheet?: string;
    label?: string;
    id?: string;
    missing?: string[];
    ignore?: string[];
    drop_copies?: boolean;
  }

  interface Offered {
    contract: string;
    name: string;
    table: Table;
  }

  interface Reading {
    /** What `zkv inspect --json` prints. */
    findings: { rows: number; classes: { name: string; rows: number }[]; columns: Column[] };
    rows: number;
    notices: Notice[];
  }

  interface Column {
    name: string;
    role: "number" | "categories" | "label" | "id" | "left_out";
    missing: number | null;
    range: [number, number] | null;
    commonest: { value: string; rows: number; exact: boolean } | null;
    terms: { name: string; centre: number | null; scale: number | null; categories: string[] } | null;
  }

  interface Proved {
    terms: Terms;
    fingerprint: string;
    providers: { name: string; rows: number }[];
    dropped: string[];
    unchecked_value: string | null;
  }

  interface Payout {
    name: string;
    rows: number;
    money: string;
    is_nothing: boolean;
    percent: number;
    total: string;
    pool: string;
    checks: [string, string][];
    saw_roster: boolean;
    seen_before_round: boolean | null;
    has_receipt: boolean;
    notices: Notice[];
    market: Proved;
  }

  interface Scores {
    lowest: { row: number; id: string | null; label: string; value: number }[];
    csv: string;
    report: string;
  }
}
