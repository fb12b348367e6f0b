// What `src/lib.rs` gives.
declare namespace Verify {
  interface Exports {
    memory: WebAssembly.Memory;
    reserve(length: number): number;
    take_proof(): number;
    take_voucher(): number;
    take_own(): number;
    describe(): number;
  }

  /** A file's bytes, unless it has more than `most`. */
  interface Given {
    kind: "proof" | "voucher" | "own";
    name: string;
    bytes?: ArrayBuffer;
    most: number;
  }

  interface Report {
    failed?: string;
    rejected?: string;
    market?: Market;
    words?: Words;
    papers?: Paper[];
  }

  /** What became of a voucher, a commitment or a roster. */
  interface Paper {
    file: string;
    error?: string;
    pays?: string;
    joined?: string;
    party?: string;
    absent?: string;
    removed?: string[];
    same_planes?: boolean;
    departs?: string;
  }

  interface Words {
    payoff: string;
    budget: string;
    paid: string;
    payouts: [string, string][];
  }

  /** What `zkv-verify --json` prints. */
  interface Market {
    valid: boolean;
    fingerprint: string;
    format: number;
    terms_hash: string;
    roster_hash: string;
    buyer_key: string;
    beacon: { name: string; value: string; checked: boolean; broken: boolean; time: string | null } | null;
    market_id: string | null;
    buyer: string | null;
    title: string | null;
    operator: string | null;
    invited: { name: string; rows: number | null }[] | null;
    currency: string | null;
    tables: number;
    depth: number;
    axes: number | null;
    features: number;
    distance: string;
    classes: string[];
    validation_rows: number;
    providers: { name: string; rows: number }[];
    dropped: string[];
    pool: string;
    security_bits: number;
    whole_pool?: boolean;
  }
}
