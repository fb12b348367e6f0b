//! What a valid proof proves, for people.

use zkv_core::internal::text::harmless_line;
use zkv_core::market::{Contract, Invitation, PartyName, Statement};
use zkv_core::soundness::Soundness;

use crate::audit::Audit;
use crate::facts::security_bits;
use crate::payouts::{Payment, Payouts};

const MEANING: &str = "\
This proof shows that:
  - the holder of the buyer's key signed these terms and this roster of commitments, and in format 3
    the list of those who were dropped from it;
  - the hash tables follow from that signed statement, so the operator chose nothing. In format 3 they
    follow from the first roster, so a drop does not change them;
  - each provider's committed scores are the LSH-Shapley values of its committed rows and labels,
    against the buyer's committed rows and labels, under the terms' payoff;
  - if the terms invite providers, each provider has an invited name and keeps within its rows;
  - the pool is the sum of the providers' non-negative totals;
  - from format 2 on, a voucher that passes has its provider's true total.
It does not show:
  - that this is the market you have in mind: give --fingerprint, or --roster with the roster that the
    providers sent against;
  - that the buyer, the operator or any provider is who its name says;
  - that any party's rows are real, or its own, or not copies of each other;
  - why a provider was dropped, or before format 3 whether one was;
  - that the buyer sealed only once, unless the roster was published before a beacon's value existed;
  - that the operator kept the rows secret, or that anybody was paid.";

/// The summary. A proof's texts come from strangers, so each is kept harmless and on its own line.
pub fn text(audit: &Audit) -> String {
    let statement = &audit.verified().statement;
    let mut lines = vec!["VALID".to_owned()];
    let facts = [identity(statement), valuation(audit), absences(audit)].concat();
    lines.extend(facts.iter().map(|(name, fact)| format!("{name:<13}{fact}")));

    lines.extend([String::new(), format!("{:>11}  provider", "rows")]);
    lines.extend(
        statement.roster().providers.iter().map(|p| format!("{:>11}  {}", p.party.rows, p.party.name)),
    );
    if let Some(payouts) = audit.payouts() {
        lines.extend([String::new(), format!("{:>20}  {:>20}  provider", "payout", "total")]);
        for Payment { name, total, payout } in payouts.payments() {
            lines.push(format!("{:>20}  {total:>20}  {name}", amount(statement, *payout)));
        }
        lines.extend([String::new(), account(audit, payouts)]);
    }
    lines.iter().map(|line| harmless_line(line) + "\n").collect()
}

/// What a valid proof does and does not show, and how surely.
pub fn explanation(soundness: &Soundness) -> String {
    let mut text = format!("\n{MEANING}\n\n");
    text += "Soundness: a false claim survives a step with probability 2^-bits for each hash query.\n";
    text += &format!("{:>7}  step: bound\n", "bits");
    text.extend(soundness.terms.iter().map(|t| format!("{:>7.1}  {}: {}\n", t.bits, t.name, t.theorem)));
    text
}

/// What the vouchers pay, and whether anybody else is owed something.
pub fn account(audit: &Audit, payouts: Payouts) -> String {
    let statement = &audit.verified().statement;
    let given = payouts.payments().len();
    let all = statement.roster().providers.len();
    let paid = amount(statement, payouts.paid());
    let budget = amount(statement, statement.terms().budget);
    let verdict = match payouts.unaccounted() {
        0 => "account for the whole pool".into(),
        missing => format!("do not account for the whole pool: {missing} of it is missing"),
    };
    format!(
        "The vouchers of {given} of {all} providers pay {paid} of the budget of {budget}. They {verdict}."
    )
}

/// What a label earns under the terms.
pub fn payoff_in_words(contract: &Contract) -> String {
    match contract.payoff() {
        Some(payoff) => payoff.describe(&contract.terms.schema.classes),
        None => "Plain accuracy: a right label earns 1 and a wrong one 0.".into(),
    }
}

/// Some names on one line.
pub fn names(names: &[PartyName]) -> String {
    if names.is_empty() { "nobody".into() } else { Vec::from_iter(names.iter().map(quoted)).join(", ") }
}

/// A name may hold a comma, but never a quotation mark.
fn quoted(name: &PartyName) -> String {
    format!("\"{name}\"")
}

/// A line's heading and its text.
type Fact = (&'static str, String);

/// Whose market it is, and how it was sealed.
fn identity(statement: &Statement) -> Vec<Fact> {
    let terms = statement.terms();
    let mut facts = vec![("fingerprint", statement.fingerprint().to_string())];
    if let Some(clauses) = &statement.contract().clauses {
        facts.push(("market ID", clauses.id.to_string()));
        facts.extend(clauses.title.clone().map(|title| ("title", title)));
        facts.extend(clauses.buyer.clone().map(|buyer| ("buyer", buyer)));
        facts.extend(clauses.operator.clone().map(|key| ("operator", key)));
        facts.extend(clauses.invited.as_deref().map(|invitations| ("invited", invited(invitations))));
    }
    facts.push(("buyer's key", terms.buyer_key.to_string()));
    facts.push(("seed", statement.seed().to_string()));
    if let Some(beacon) = &terms.beacon {
        facts.push(("roster hash", statement.lineup().first_hash().to_string()));
        facts.push(("beacon", format!("{} from {beacon}", hex::encode(statement.entropy()))));
        facts.push(("", beacon_verdict(statement)));
    }
    facts
}

fn valuation(audit: &Audit) -> Vec<Fact> {
    let verified = audit.verified();
    let statement = &verified.statement;
    let roster = statement.roster();
    let terms = statement.terms();
    vec![
        ("valuation", format!("LSH-Shapley, {} tables of depth {}", terms.tables, terms.depth)),
        ("payoff", payoff_in_words(statement.contract())),
        ("data", terms.schema.outline(terms.axes)),
        ("rows", format!("{} training, {} validation", roster.training_rows(), roster.validation_rows())),
        ("budget", amount(statement, terms.budget)),
        ("pool", verified.pool.to_string()),
        ("security", format!("{} bits", security_bits(&verified.soundness))),
        ("format", statement.format().version().to_string()),
    ]
}

/// Who was on a roster and is not proved.
fn absences(audit: &Audit) -> Vec<Fact> {
    let dropped = audit.verified().statement.dropped();
    let mut facts = Vec::new();
    if !dropped.is_empty() {
        facts.push(("dropped", names(dropped)));
    }
    if let Some(removal) = audit.removal() {
        facts.push(("roster", format!("the one that you gave, with {} removed", names(&removal.names))));
    }
    facts
}

fn invited(invitations: &[Invitation]) -> String {
    let item = |invitation: &Invitation| match invitation.rows {
        Some(rows) => format!("{} (up to {rows} rows)", quoted(&invitation.name)),
        None => quoted(&invitation.name),
    };
    Vec::from_iter(invitations.iter().map(item)).join(", ")
}

/// What is known of the value of the beacon.
fn beacon_verdict(statement: &Statement) -> String {
    match (statement.checked_round(), statement.broken_round()) {
        (Some(round), _) => format!("checked: it is that round's signature, of {}", round.time_text()),
        (None, Some(_)) => {
            "unchecked: it is NOT that round's signature, so the buyer may have chosen it".into()
        }
        (None, None) => "unchecked: compare it with the beacon's own record".into(),
    }
}

/// As money if the terms have a currency, and else as bare digits, like the summary's other numbers.
fn amount(statement: &Statement, amount: u64) -> String {
    statement.contract().currency().map_or_else(|| amount.to_string(), |currency| currency.show(amount))
}
