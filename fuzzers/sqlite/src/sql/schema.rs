//! Statements that define tables and what belongs to them.

use std::fmt::{self, Display, Formatter};

use chaos::Chaos;

use super::expression::Expr;
use super::query::{Ordering, Query};
use super::statement::Change;
use super::vocabulary::*;
use super::{joined, list, optional, when};

#[derive(Clone, Debug, Chaos)]
pub enum Definition {
    #[chaos(weight = 3)]
    Table {
        name: NewTable,
        temporary: bool,
        columns: [ColumnType; 3],
        key: Option<(NewColumn, NewColumn)>,
        option: Option<TableOption>,
    },
    TableFrom(NewTable, Query),
    VirtualTable(NewTable, Module),
    View(NewTable, Query),
    #[chaos(weight = 2)]
    Index {
        name: Name,
        unique: bool,
        table: Table,
        #[chaos(len = 1..=3)]
        keys: Vec<Ordering>,
        filter: Option<Expr>,
    },
    Trigger {
        name: Name,
        time: TriggerTime,
        event: TriggerEvent,
        table: Table,
        condition: Option<Expr>,
        #[chaos(len = 1..=2)]
        body: Vec<Change>,
    },
    AddColumn(Table, ColumnType),
    DropColumn(Table, NewColumn),
    RenameColumn(Table, NewColumn, NewColumn),
    RenameTable(Table, NewTable),
    DropTable(Table),
    DropView(NewTable),
    Drop(ObjectKind, Name),
}

impl Display for Definition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Table { name, temporary, columns: [a, b, c], key, option } => {
                write!(f, "CREATE{} TABLE {name}(a{a}, b{b}, c{c}", when(*temporary, " TEMP"))?;
                key.iter().try_for_each(|(first, second)| write!(f, ", PRIMARY KEY({first}, {second})"))?;
                write!(f, "){}", optional("", option))
            }
            Self::TableFrom(name, query) => write!(f, "CREATE TABLE {name} AS {}", query.with_columns(3)),
            Self::VirtualTable(name, module) => write!(f, "CREATE VIRTUAL TABLE {name} USING {module}"),
            Self::View(name, query) => write!(f, "CREATE VIEW {name} AS {}", query.with_columns(3)),
            Self::Index { name, unique, table, keys, filter } => {
                let (unique, filter) = (when(*unique, " UNIQUE"), optional("WHERE", filter));
                write!(f, "CREATE{unique} INDEX {name} ON {table}({}){filter}", list(keys))
            }
            Self::Trigger { name, time, event, table, condition, body } => {
                let (condition, body) = (optional("WHEN", condition), joined(body, "; "));
                write!(f, "CREATE TRIGGER {name} {time} {event} ON {table}{condition} BEGIN {body}; END")
            }
            Self::AddColumn(table, column) => write!(f, "ALTER TABLE {table} ADD d{column}"),
            Self::DropColumn(table, column) => write!(f, "ALTER TABLE {table} DROP {column}"),
            Self::RenameColumn(table, old, new) => write!(f, "ALTER TABLE {table} RENAME {old} TO {new}"),
            Self::RenameTable(old, new) => write!(f, "ALTER TABLE {old} RENAME TO {new}"),
            Self::DropTable(table) => write!(f, "DROP TABLE {table}"),
            Self::DropView(view) => write!(f, "DROP VIEW {view}"),
            Self::Drop(kind, name) => write!(f, "DROP {kind} {name}"),
        }
    }
}

#[derive(Clone, Debug, Chaos)]
pub struct ColumnType(Option<Type>, #[chaos(len = 0..=2)] Vec<Rule>);

impl Display for ColumnType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", optional("", &self.0), joined(&self.1, " "))
    }
}

#[derive(Clone, Debug, Chaos)]
enum Rule {
    PrimaryKey { autoincrement: bool },
    Unique(Option<Conflict>),
    NotNull(Option<Conflict>),
    Collate(Collation),
    Default(Expr),
    Check(Expr),
    Generated { value: Expr, stored: bool },
    References { table: Table, on_delete: KeyAction, on_update: KeyAction, deferred: bool },
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::PrimaryKey { autoincrement } => {
                write!(f, "PRIMARY KEY{}", when(*autoincrement, " AUTOINCREMENT"))
            }
            Self::Unique(conflict) => write!(f, "UNIQUE{}", optional("ON CONFLICT", conflict)),
            Self::NotNull(conflict) => write!(f, "NOT NULL{}", optional("ON CONFLICT", conflict)),
            Self::Collate(collation) => write!(f, "COLLATE {collation}"),
            Self::Default(value) => write!(f, "DEFAULT ({value})"),
            Self::Check(condition) => write!(f, "CHECK ({condition})"),
            Self::Generated { value, stored } => write!(f, "AS ({value}){}", when(*stored, " STORED")),
            Self::References { table, on_delete, on_update, deferred } => {
                let deferred = when(*deferred, " DEFERRABLE INITIALLY DEFERRED");
                write!(f, "REFERENCES {table} ON DELETE {on_delete} ON UPDATE {on_update}{deferred}")
            }
        }
    }
}
