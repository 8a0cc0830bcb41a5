//! Expressions and window definitions.

use std::fmt::{self, Display, Formatter};

use chaos::Chaos;

use super::query::{Ordering, Query};
use super::vocabulary::*;
use super::{clause, list, optional, when};

#[derive(Clone, Debug, Chaos)]
pub enum Expr {
    /// First, so that the simplest expression is valid everywhere.
    One,
    #[chaos(weight = 3)]
    Integer(i64),
    #[chaos(weight = 6)]
    Column(Column),
    #[chaos(weight = 2)]
    Qualified(Qualifier, Column),
    #[chaos(weight = 3)]
    Constant(Constant),
    Real(f32),
    #[chaos(weight = 2)]
    Text(#[chaos(len = 0..=40)] String),
    Blob(#[chaos(len = 0..=40)] Vec<u8>),
    Prefix(Prefix, Box<Expr>),
    #[chaos(weight = 6)]
    Binary(Box<Expr>, Operator, Box<Expr>),
    RowComparison(Box<[Expr; 2]>, Operator, Box<[Expr; 2]>),
    Between(Box<[Expr; 3]>),
    InList(Box<Expr>, bool, #[chaos(len = 0..=4)] Vec<Expr>),
    InQuery(Box<Expr>, bool, Box<Query>),
    Exists(Box<Query>),
    Subquery(Box<Query>),
    Case(Option<Box<Expr>>, Box<[Expr; 3]>),
    Cast(Box<Expr>, Type),
    Collate(Box<Expr>, Collation),
    #[chaos(weight = 2)]
    Call1(Function1, Box<Expr>),
    #[chaos(weight = 2)]
    Call2(Function2, Box<[Expr; 2]>),
    Call3(Function3, Box<[Expr; 3]>),
    #[chaos(weight = 2)]
    Aggregate(Box<Aggregation>),
    CountAll,
    Ranking(Ranking, Box<Window>),
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::One => f.write_str("1"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Column(column) => write!(f, "{column}"),
            Self::Qualified(table, column) => write!(f, "{table}.{column}"),
            Self::Constant(constant) => write!(f, "{constant}"),
            Self::Real(value) if value.is_finite() => write!(f, "{value:?}"),
            Self::Real(_) => f.write_str("-1e999"),
            Self::Text(text) => write!(f, "'{}'", text.replace('\'', "''").replace('\0', " ")),
            Self::Blob(bytes) => {
                write!(f, "x'{}'", bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>())
            }
            Self::Prefix(operator, operand) => write!(f, "({operator} {operand})"),
            Self::Binary(left, operator, right) => write!(f, "({left} {operator} {right})"),
            Self::RowComparison(left, operator, right) => {
                write!(f, "(({}) {operator} ({}))", list(&**left), list(&**right))
            }
            Self::Between(parts) => write!(f, "({} BETWEEN {} AND {})", parts[0], parts[1], parts[2]),
            Self::InList(item, not, items) => {
                write!(f, "({item}{} IN ({}))", when(*not, " NOT"), list(items))
            }
            Self::InQuery(item, not, query) => {
                write!(f, "({item}{} IN ({}))", when(*not, " NOT"), query.with_columns(1))
            }
            Self::Exists(query) => write!(f, "EXISTS ({})", query.with_columns(1)),
            Self::Subquery(query) => write!(f, "({})", query.with_columns(1)),
            Self::Case(subject, parts) => {
                write!(
                    f,
                    "CASE{} WHEN {} THEN {} ELSE {} END",
                    optional("", subject),
                    parts[0],
                    parts[1],
                    parts[2]
                )
            }
            Self::Cast(value, to) => write!(f, "CAST({value} AS {to})"),
            Self::Collate(value, collation) => write!(f, "({value} COLLATE {collation})"),
            Self::Call1(function, argument) => write!(f, "{function}({argument})"),
            Self::Call2(function, arguments) => write!(f, "{function}({})", list(&**arguments)),
            Self::Call3(function, arguments) => write!(f, "{function}({})", list(&**arguments)),
            Self::Aggregate(aggregation) => write!(f, "{aggregation}"),
            Self::CountAll => f.write_str("count(*)"),
            Self::Ranking(function, window) => write!(f, "{function} OVER {window}"),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub struct Aggregation {
    function: Aggregate,
    distinct: bool,
    argument: Expr,
    order: Option<Ordering>,
    filter: Option<Expr>,
    window: Option<Window>,
}

impl Display for Aggregation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { function, distinct, argument, order, filter, window } = self;
        write!(f, "{function}({}{argument}{})", when(*distinct, "DISTINCT "), optional("ORDER BY", order))?;
        filter.iter().try_for_each(|filter| write!(f, " FILTER (WHERE {filter})"))?;
        write!(f, "{}", optional("OVER", window))
    }
}

#[derive(Clone, Debug, Chaos)]
pub struct Window {
    partition: Option<Expr>,
    #[chaos(len = 0..=2)]
    order: Vec<Ordering>,
    frame: Option<(FrameUnit, FrameStart, FrameEnd, Option<Exclusion>)>,
}

impl Display for Window {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "({}{}", optional("PARTITION BY", &self.partition), clause("ORDER BY", &self.order))?;
        if let Some((unit, start, end, exclusion)) = &self.frame {
            write!(f, " {unit} BETWEEN {start} AND {end}{}", optional("EXCLUDE", exclusion))?;
        }
        f.write_str(")")
    }
}
