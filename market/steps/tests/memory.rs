//! The steps that carry an opening allocate little more for many rows than for few.
#![cfg(feature = "folder")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::fs::{self, File};
use std::io::BufReader;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use zkv_core::market::{Format, Invitation, JsonFile, Lineup, PartyName};
use zkv_steps::folder::internal::{check_openings, open, read};
use zkv_steps::folder::{Market, SendOptions, commit_with, keygen, send_with};
use zkv_steps::internal::hub::{Entry, Link, Listing, OwnKey, Release};
use zkv_steps::internal::{Offer, OperatorKeys, offer};
use zkv_steps::{CommitOptions, TermsOptions};

const WIDTH: usize = 512;
/// Two of the batches in which a table is read, and four blocks.
const FEW_ROWS: usize = 2048;
const BLOCK_BITS: usize = 9;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[allow(unsafe_code, reason = "each call goes to the system's allocator as it came")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Each step's name, and the most bytes that it held.
#[derive(Default)]
struct Peaks(Vec<(&'static str, usize)>);

impl Peaks {
    fn of<T>(&mut self, step: &'static str, work: impl FnOnce() -> zkv_steps::Result<T>) -> T {
        let before = HELD.load(Relaxed);
        PEAK.store(before, Relaxed);
        let value = work().unwrap();
        self.0.push((step, PEAK.load(Relaxed) - before));
        value
    }
}

/// An array of bytes, whose last column is the label.
fn npy(rows: usize) -> Vec<u8> {
    let header = format!("{{'descr': '|u1', 'fortran_order': False, 'shape': ({rows}, {}), }}", WIDTH + 1);
    let mut values = vec![0; rows * (WIDTH + 1)];
    blake3::Hasher::new().update(&rows.to_le_bytes()).finalize_xof().fill(&mut values);
    values.iter_mut().skip(WIDTH).step_by(WIDTH + 1).for_each(|label| *label %= 2);
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), &values].concat()
}

fn peaks(rows: usize) -> Peaks {
    let root = tempfile::tempdir().unwrap();
    let [table, key_file, upload, terms, statement_file] =
        ["table.npy", "operator.key", "upload", "terms.json", "statement.json"]
            .map(|name| root.path().join(name));
    let market = Market::at(root.path().join("market"));
    let north: PartyName = "north".parse().unwrap();
    let mut options = TermsOptions::default();
    options.operator = Some(keygen(&key_file).unwrap());
    options.invited = Some(vec![Invitation::new(north.clone(), None)]);
    options.for_hub = true;
    fs::write(&table, npy(20)).unwrap();
    let Offer { offered, mut buyer, key, .. } =
        offer(&table.as_path().into(), &options, None, SystemTime::UNIX_EPOCH).unwrap();
    let mut contract = offered.contract;
    contract.terms.block_bits = BLOCK_BITS;
    buyer.opening.party.terms = contract.hash();
    let listing = Listing { buyer: zkv_kernels::commit(&contract.terms, &buyer.opening), terms: contract };
    fs::write(&terms, listing.terms.to_json()).unwrap();
    fs::write(&table, npy(rows)).unwrap();

    let mut peaks = Peaks::default();
    let committed =
        peaks.of("commit", || commit_with(&table, &terms, &north, &CommitOptions::default(), &market));
    let lineup =
        Lineup::new(listing.terms.clone(), listing.buyer.clone(), vec![committed.commitment.clone()])
            .unwrap();
    let statement = lineup.seal(Format::Three, vec![7; 32], &key).unwrap();
    fs::write(&statement_file, statement.to_json()).unwrap();
    fs::write(market.opening(&PartyName::buyer()), buyer.opening.to_bytes()).unwrap();
    let mut sending = SendOptions::default();
    sending.roster = Some(statement_file);
    peaks.of("send", || send_with(&market, &sending));

    let (_, link) = &Link::all("https://hub.example", &listing, &key).unwrap()[0];
    let entry = peaks.of("lock", || {
        let (opening, upload) = (open(&market.opening(&north))?, File::create(&upload).unwrap());
        Entry::with_upload(link, &listing, &OwnKey::generate()?, 1, committed.commitment, opening, upload)
    });
    peaks.of("unlock", || {
        let keys =
            Release::new(&lineup, &[entry], &key)?.open(&lineup, &OperatorKeys::read(&read(&key_file)?)?)?;
        keys.unlock(
            &north,
            BufReader::new(open(&upload)?),
            File::create(market.encrypted_opening(&north)).unwrap(),
        )
    });
    peaks.of("check", || check_openings(&market, &statement, &key_file));
    peaks
}

#[test]
fn twice_the_rows_take_little_more_memory() {
    // With one thread, the peaks do not depend on how the work is shared out.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let [few, many] = [FEW_ROWS, 2 * FEW_ROWS].map(|rows| pool.install(|| peaks(rows)));
    let more_bytes = FEW_ROWS * WIDTH * size_of::<i16>();
    for ((step, few), (_, many)) in few.0.into_iter().zip(many.0) {
        // Blocks this small have crowns of an eighth of their size.
        assert!(many < few + more_bytes / 4, "{step}: {few} bytes, and then {many}");
    }
}
