//! `SELECT`.

use std::fmt::{self, Display, Formatter, from_fn};

use chaos::Chaos;

use super::expression::Expr;
use super::vocabulary::*;
use super::{clause, optional, when};

#[derive(Clone, Debug, Chaos)]
pub struct Query {
    /// Defines `t3` for this query.
    with: Option<(Box<Query>, Option<bool>)>,
    first: Select,
    #[chaos(len = 0..=3)]
    rest: Vec<(Compound, Select)>,
    #[chaos(len = 0..=3)]
    order: Vec<Ordering>,
    limit: Option<(i8, Option<u8>)>,
}

impl Query {
    /// The place of a query decides how many columns it must have, at most three.
    pub fn with_columns(&self, count: usize) -> impl Display {
        from_fn(move |f| self.print(count, f))
    }

    fn print(&self, count: usize, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some((query, materialized)) = &self.with {
            let hint = materialized.map_or("", |yes| if yes { "MATERIALIZED " } else { "NOT MATERIALIZED " });
            write!(f, "WITH t3(a, b, c) AS {hint}({}) ", query.with_columns(3))?;
        }
        self.first.print(count, f)?;
        for (operator, select) in &self.rest {
            write!(f, " {operator} ")?;
            select.print(count, f)?;
        }
        write!(f, "{}", clause("ORDER BY", &self.order))?;
        self.limit
            .iter()
            .try_for_each(|(rows, offset)| write!(f, " LIMIT {rows}{}", optional("OFFSET", offset)))
    }
}

#[derive(Clone, Debug, Chaos)]
struct Select {
    distinct: bool,
    /// A missing one is the column of that position.
    #[chaos(len = 0..=3)]
    columns: Vec<Expr>,
    from: Source,
    #[chaos(len = 0..=3)]
    joins: Vec<Join>,
    filter: Option<Expr>,
    #[chaos(len = 0..=2)]
    groups: Vec<Expr>,
    having: Option<Expr>,
}

impl Select {
    fn print(&self, count: usize, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "SELECT{}", when(self.distinct, " DISTINCT"))?;
        for (at, name) in ["a", "b", "c"].into_iter().take(count).enumerate() {
            f.write_str(when(at > 0, ","))?;
            match self.columns.get(at) {
                Some(column) => write!(f, " {column} AS {name}")?,
                None => write!(f, " x.{name}")?,
            }
        }
        write!(f, " FROM {} AS x", self.from)?;
        for (join, alias) in self.joins.iter().zip(["y", "t0", "t1"]) {
            write!(f, " {} JOIN {} AS {alias}", join.kind, join.source)?;
            match &join.constraint {
                Constraint::None => {}
                Constraint::Equal(left, right) => write!(f, " ON x.{left} = {alias}.{right}")?,
                Constraint::On(condition) => write!(f, " ON {condition}")?,
                Constraint::Using(column) => write!(f, " USING ({column})")?,
            }
        }
        write!(f, "{}{}", optional("WHERE", &self.filter), clause("GROUP BY", &self.groups))?;
        write!(f, "{}", optional("HAVING", &self.having))
    }
}

#[derive(Clone, Debug, Chaos)]
pub enum Source {
    #[chaos(weight = 6)]
    Table(Table),
    #[chaos(weight = 2)]
    Query(Box<Query>),
    Row(Box<[Expr; 3]>),
    /// The numbers up to this one, from a recursive query.
    Series(u8),
    Json(JsonWalk, Box<Expr>),
    Catalogue(Catalogue),
}

impl Display for Source {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Table(table) => write!(f, "{table}"),
            Self::Query(query) => write!(f, "({})", query.with_columns(3)),
            Self::Row(values) => write!(f, "(SELECT {} a, {} b, {} c)", values[0], values[1], values[2]),
            Self::Series(last) => write!(
                f,
                "(WITH s(n) AS (SELECT 4 UNION ALL SELECT n + 1 FROM s WHERE n < {last}) \
                 SELECT n a, printf('%.*c', n * 9, 'w') b, n % 7 c FROM s)"
            ),
            Self::Json(walk, json) => write!(f, "(SELECT key a, value b, fullkey c FROM {walk}({json}))"),
            Self::Catalogue(catalogue) => write!(f, "{catalogue}"),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
struct Join {
    kind: JoinKind,
    source: Source,
    constraint: Constraint,
}

#[derive(Clone, Debug, Chaos)]
enum Constraint {
    None,
    Equal(Column, Column),
    On(Expr),
    Using(Column),
}

#[derive(Clone, Debug, Chaos)]
pub struct Ordering(Expr, Option<Direction>);

impl Display for Ordering {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0, optional("", &self.1))
    }
}
