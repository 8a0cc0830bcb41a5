//! Fuzzes the `sqlparser` crate with its own syntax tree, which knows nothing of Chaos.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sqlparser::ast::Statement;
use sqlparser::dialect::GenericDialect;
use sqlparser::parser::{Parser, ParserError};

fn parse(sql: &str) -> Result<Vec<Statement>, ParserError> {
    Parser::parse_sql(&GenericDialect, sql)
}

/// The SQL of a tree, unless it is one that the crate refuses to print, such as a name quoted with `!`.
pub fn print(statement: &Statement) -> Option<String> {
    catch_unwind(AssertUnwindSafe(|| statement.to_string())).ok()
}

/// Panics unless each statement that `sql` parses to prints as text that parses to the same statement.
///
/// Only trees that the parser made are held to this: most others are not valid SQL.
pub fn check_round_trip(sql: &str) {
    for statement in parse(sql).unwrap_or_default() {
        let printed = statement.to_string();
        match parse(&printed) {
            Ok(again) => {
                assert!(again == [statement], "{sql:?} prints as {printed:?}, which is another tree")
            }
            Err(error) => panic!("{sql:?} prints as {printed:?}, which does not parse: {error}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[chaos::fuzz]
    fn statements_survive_printing(#[chaos(serde)] statement: &Statement) {
        if let Some(sql) = print(statement) {
            check_round_trip(&sql);
        }
    }
}
