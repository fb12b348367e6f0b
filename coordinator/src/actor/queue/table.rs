//! Every job that the queue knows, filed so that no tick and no call but a listing need look at those that have ended.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut};

use zkv_core::keys::Fingerprint;

use super::entry::Entry;
use crate::actor::schedule::Ticket;

#[derive(Default)]
pub struct Table {
    entries: BTreeMap<Ticket, Entry>,
    by_market: BTreeSet<(Fingerprint, Ticket)>,
    /// Those that have not ended, or whose end is not on the disk.
    live: BTreeSet<Ticket>,
    /// Those that may expire, by the time of their end.
    by_end: BTreeSet<(u64, Ticket)>,
}

impl Table {
    pub fn insert(&mut self, entry: Entry) {
        let job = entry.ticket();
        self.by_market.insert((entry.record.fingerprint, job));
        self.live.extend((!entry.has_ended() || entry.unsaved.is_some()).then_some(job));
        self.by_end.extend(entry.record.ended.filter(|_| !entry.is_saving).map(|ended| (ended, job)));
        self.entries.insert(job, entry);
    }

    pub fn remove(&mut self, job: Ticket) -> Option<Entry> {
        let entry = self.entries.remove(&job)?;
        self.by_market.remove(&(entry.record.fingerprint, job));
        self.live.remove(&job);
        entry.record.ended.inspect(|&ended| _ = self.by_end.remove(&(ended, job)));
        Some(entry)
    }

    /// Changes whether a job has ended or is saved, which decides how it is filed.
    pub fn refile(&mut self, job: Ticket, change: impl FnOnce(&mut Entry)) {
        let mut entry = self.remove(job).expect("only a known job changes");
        change(&mut entry);
        self.insert(entry);
    }

    pub fn get_mut(&mut self, job: Ticket) -> Option<&mut Entry> {
        self.entries.get_mut(&job)
    }

    /// In order of submission, as are the other lists.
    pub fn all(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn live(&self) -> impl Iterator<Item = &Entry> {
        self.live.iter().map(|&job| &self[job])
    }

    /// The jobs for one statement. Each client has its own.
    pub fn of_market(&self, market: Fingerprint) -> impl Iterator<Item = &Entry> {
        self.by_market.range((market, Ticket(0))..=(market, Ticket(u64::MAX))).map(|&(_, job)| &self[job])
    }

    /// Forgets the jobs that ended before this time.
    pub fn expire(&mut self, before: u64) -> Vec<Entry> {
        let due = Vec::from_iter(self.by_end.range(..(before, Ticket(0))).map(|&(_, job)| job));
        due.into_iter().filter_map(|job| self.remove(job)).collect()
    }
}

impl Index<Ticket> for Table {
    type Output = Entry;

    fn index(&self, job: Ticket) -> &Entry {
        &self.entries[&job]
    }
}

impl IndexMut<Ticket> for Table {
    fn index_mut(&mut self, job: Ticket) -> &mut Entry {
        self.get_mut(job).expect("the job is known")
    }
}

#[cfg(test)]
mod tests {
    use zkv_net::message::JobState;

    use super::*;
    use crate::actor::store::Record;

    #[test]
    fn a_tick_meets_only_the_jobs_that_are_live_or_due() {
        let mut table = Table::default();
        let market = |job: u64| Fingerprint([(job % 250) as u8; 32]);
        (0..1000).for_each(|job| table.insert(Entry::new(Record::new(market(job), job, 0), None)));
        for job in 0..999 {
            table.refile(Ticket(job), |entry| {
                let record = Record { state: JobState::Done, ended: Some(job), ..entry.record.clone() };
                entry.end(record, (job == 1).then(Vec::new));
                entry.is_saving = job == 1;
            });
        }
        let tickets = |entries: Vec<&Entry>| Vec::from_iter(entries.iter().map(|entry| entry.ticket().0));
        assert_eq!(tickets(table.live().collect()), [1, 999]);
        assert_eq!(tickets(table.expire(3).iter().collect()), [0, 2], "one is being written");
        assert_eq!(tickets(table.of_market(market(2)).collect()), [252, 502, 752]);
        assert!(table.expire(3).is_empty());
    }
}
