//! Whole statements.

use std::fmt::{self, Display, Formatter};

use chaos::Chaos;

use super::expression::Expr;
use super::query::{Query, Source};
use super::schema::Definition;
use super::vocabulary::*;
use super::{clause, list, optional, when};

#[derive(Clone, Debug, Chaos)]
pub enum Statement {
    /// First, so that the simplest statement costs no time.
    Empty,
    #[chaos(weight = 6)]
    Query(Query),
    /// With the columns that it returns.
    #[chaos(weight = 6)]
    Change(Change, #[chaos(len = 0..=2)] Vec<Expr>),
    #[chaos(weight = 6)]
    Define(Definition),
    Explain {
        plan: bool,
        query: Query,
    },
    /// A full-text search, if `t2` is such a table.
    Search(Option<SearchResult>, Expr),
    Maintain(NewTable, SearchCommand),
    Transaction(Transaction),
    Set(Setting, i8),
    Inspect(Inspection),
    Analyze,
    Reindex,
    Vacuum,
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Query(query) => write!(f, "{}", query.with_columns(3)),
            Self::Change(change, returning) => write!(f, "{change}{}", clause("RETURNING", returning)),
            Self::Define(definition) => write!(f, "{definition}"),
            Self::Explain { plan, query } => {
                write!(f, "EXPLAIN{} {}", when(*plan, " QUERY PLAN"), query.with_columns(3))
            }
            Self::Search(result, terms) => {
                write!(f, "SELECT a{} FROM t2 WHERE t2 MATCH {terms}", optional(",", result))
            }
            Self::Maintain(table, command) => {
                write!(f, "INSERT INTO {table}({table}) VALUES (lower('{command}'))")
            }
            Self::Transaction(step) => write!(f, "{step}"),
            Self::Set(setting, value) => write!(f, "PRAGMA {setting} = {value}"),
            Self::Inspect(inspection) => write!(f, "PRAGMA {inspection}"),
            Self::Analyze => f.write_str("ANALYZE"),
            Self::Reindex => f.write_str("REINDEX"),
            Self::Vacuum => f.write_str("VACUUM"),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub enum Change {
    #[chaos(weight = 2)]
    Insert {
        conflict: Option<Conflict>,
        table: Table,
        rows: Rows,
        upsert: Option<Upsert>,
    },
    Update {
        conflict: Option<Conflict>,
        table: Table,
        #[chaos(len = 1..=3)]
        assignments: Vec<Assignment>,
        from: Option<Source>,
        filter: Option<Expr>,
    },
    Delete {
        table: Table,
        filter: Option<Expr>,
    },
}

impl Display for Change {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Insert { conflict, table, rows, upsert } => {
                write!(
                    f,
                    "INSERT{} INTO {table} {rows}{}",
                    optional("OR", conflict),
                    optional("ON CONFLICT", upsert)
                )
            }
            Self::Update { conflict, table, assignments, from, filter } => {
                write!(f, "UPDATE{} {table} SET {}", optional("OR", conflict), list(assignments))?;
                from.iter().try_for_each(|source| write!(f, " FROM {source} AS y"))?;
                write!(f, "{}", optional("WHERE", filter))
            }
            Self::Delete { table, filter } => write!(f, "DELETE FROM {table}{}", optional("WHERE", filter)),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub enum Rows {
    Copy(Source),
    Values(#[chaos(len = 1..=3)] Vec<[Expr; 3]>),
    OneColumn(Column, Expr),
    Query(Box<Query>),
    Defaults,
}

impl Display for Rows {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Copy(source) => write!(f, "SELECT * FROM {source}"),
            Self::Values(rows) => {
                let rows: Vec<_> = rows.iter().map(|row| format!("({})", list(row))).collect();
                write!(f, "VALUES {}", list(&rows))
            }
            Self::OneColumn(column, value) => write!(f, "({column}) VALUES ({value})"),
            Self::Query(query) => write!(f, "{}", query.with_columns(3)),
            Self::Defaults => f.write_str("DEFAULT VALUES"),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub struct Upsert(Option<Column>, Option<Assignment>);

impl Display for Upsert {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|column| write!(f, "({column}) "))?;
        match &self.1 {
            Some(assignment) => write!(f, "DO UPDATE SET {assignment}"),
            None => f.write_str("DO NOTHING"),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub struct Assignment(Column, Expr);

impl Display for Assignment {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.0, self.1)
    }
}
