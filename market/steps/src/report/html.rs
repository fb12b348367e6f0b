//! The parts of a page. Text enters [`Html`] only by being escaped.

use std::fmt::Display;

use zkv_core::market::Statement;

use super::grouped;

/// Markup that is safe to put in a page.
#[derive(Clone, Default)]
pub struct Html(String);

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// Text, whatever characters it has.
pub fn text(text: impl Display) -> Html {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    Html(entities.iter().fold(text.to_string(), |text, &(c, entity)| text.replace(c, entity)))
}

/// An element, from its name and fixed attributes.
pub fn element(tag: &'static str, inside: Html) -> Html {
    let name = tag.split(' ').next().unwrap_or(tag);
    Html(format!("<{tag}>{}</{name}>", inside.0))
}

/// A heading and what comes under it.
pub fn section(heading: &str, parts: impl IntoIterator<Item = Html>) -> Html {
    element("section", [element("h2", text(heading))].into_iter().chain(parts).collect())
}

/// A line of explanation.
pub fn remark(words: impl Display) -> Html {
    element("p class=remark", text(words))
}

/// The few figures that matter most, each over its caption.
pub fn headline(figures: &[(&str, String)]) -> Html {
    let figure = |(caption, figure): &(&str, String)| {
        element("div", Html::from_iter([element("strong", text(figure)), text(caption)]))
    };
    element("div class=headline", figures.iter().map(figure).collect())
}

/// A table whose first column names its rows.
pub fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<Html>>) -> Html {
    let head = element("tr", headings.iter().map(|heading| element("th", text(heading))).collect());
    let row = |cells: Vec<Html>| element("tr", cells.into_iter().map(|cell| element("td", cell)).collect());
    element(
        "div class=scroll",
        element("table", [head].into_iter().chain(rows.into_iter().map(row)).collect()),
    )
}

/// A bar from zero to `value`, on an axis from `least` to `most` that includes zero.
pub fn bar(value: f64, (least, most): (f64, f64)) -> Html {
    let percent = |length: f64| 100.0 * length / (most - least).max(f64::MIN_POSITIVE);
    let (start, length) = (percent(value.min(0.0) - least), percent(value.abs()));
    let sign = if value < 0.0 { "loss" } else { "gain" };
    Html(format!(
        "<div class=bar><i class={sign} style=\"margin-left:{start:.1}%;width:{length:.1}%\"></i></div>"
    ))
}

/// One upright bar of a histogram, with a tooltip.
pub fn column(height: f64, negative: bool, tip: impl Display) -> Html {
    let sign = if negative { "loss" } else { "gain" };
    Html(format!("<i class={sign} style=\"height:{:.1}%\" title=\"{}\"></i>", 100.0 * height, text(tip).0))
}

/// The public facts of a market.
pub fn market(statement: &Statement, pool: u64) -> Html {
    let (roster, terms) = (statement.roster(), statement.terms());
    let (training, validation) = (grouped(roster.training_rows()), grouped(roster.validation_rows()));
    let contract = statement.contract();
    let clauses = contract.clauses.as_ref();
    let dropped = crate::names::list(statement.dropped());
    let payoff = contract.payoff().map(|payoff| payoff.describe(&terms.schema.classes));
    let facts = [
        ("Title", clauses.and_then(|clauses| clauses.title.clone())),
        ("Buyer", clauses.and_then(|clauses| clauses.buyer.clone())),
        ("Fingerprint", Some(statement.fingerprint().to_string())),
        ("Budget", Some(contract.show(terms.budget))),
        ("Pool", Some(pool.to_string())),
        ("Rows", Some(format!("{training} from providers, {validation} from the buyer"))),
        ("Dropped", Some(dropped).filter(|names| !names.is_empty())),
        ("Data", Some(terms.schema.outline(terms.axes))),
        ("Valuation", Some(format!("LSH-Shapley, {} tables of depth {}", terms.tables, terms.depth))),
        ("Payoff", payoff.or(Some("Plain accuracy".into()))),
    ];
    let facts = facts.into_iter().filter_map(|(name, fact)| Some((name, fact?)));
    let facts = facts.flat_map(|(name, fact)| [element("dt", text(name)), element("dd", text(fact))]);
    section("The market", [element("dl", facts.collect())])
}

/// A whole page, which loads nothing and runs nothing.
pub fn page(title: &str, parts: impl IntoIterator<Item = Html>) -> String {
    let (Html(title), Html(body)) = (text(title), parts.into_iter().collect());
    format!(
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8>\n\
         <meta name=viewport content=\"width=device-width,initial-scale=1\">\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none';style-src 'unsafe-inline'\">\n\
         <meta name=generator content=\"zkv {}, report version 1\">\n\
         <title>{title}</title>\n<style>\n{}</style></head>\n<body><h1>{title}</h1>\n{body}\n</body></html>\n",
        env!("CARGO_PKG_VERSION"),
        include_str!("style.css"),
    )
}
