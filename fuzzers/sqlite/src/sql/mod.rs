//! A tree of SQLite's dialect that prints as SQL.
//!
//! Every table has the columns `a`, `b` and `c`, so that most names resolve wherever they land.

/// An enum of fixed pieces of SQL. A variant prints as its name unless it is given a text.
macro_rules! words {
    ($name:ident: $($variant:ident $(= $text:literal)?),+ $(,)?) => {
        #[derive(Clone, Copy, Debug, chaos::Chaos)]
        pub enum $name { $($variant),+ }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => [$($text,)? stringify!($variant)][0]),+ })
            }
        }
    };
}

mod expression;
mod query;
mod schema;
mod statement;
mod vocabulary;

use std::fmt::{Display, from_fn};

pub use statement::Statement;

pub fn render(statements: &[Statement]) -> String {
    format!("{};", joined(statements, ";\n"))
}

fn joined(items: &[impl Display], separator: &str) -> impl Display {
    from_fn(move |f| {
        items
            .iter()
            .enumerate()
            .try_for_each(|(at, item)| write!(f, "{}{item}", if at == 0 { "" } else { separator }))
    })
}

fn list(items: &[impl Display]) -> impl Display {
    joined(items, ", ")
}

/// `keyword` and the items, or nothing if there are none.
fn clause(keyword: &str, items: &[impl Display]) -> impl Display {
    from_fn(move |f| if items.is_empty() { Ok(()) } else { write!(f, " {keyword} {}", list(items)) })
}

fn optional(keyword: &str, item: &Option<impl Display>) -> impl Display {
    clause(keyword, item.as_slice())
}

fn when(condition: bool, text: &str) -> &str {
    if condition { text } else { "" }
}

#[cfg(test)]
mod tests {
    use super::expression::Expr;
    use super::vocabulary::{Column, Operator, Table};
    use super::*;

    #[test]
    fn statements_print_as_sql_with_quotes_doubled() {
        let filter =
            Expr::Binary(Expr::Column(Column::B).into(), Operator::Equal, Expr::Text("it's".into()).into());
        let delete = statement::Change::Delete { table: Table::T0, filter: Some(filter) };
        let script = [Statement::Change(delete, vec![]), Statement::Analyze];
        assert_eq!(render(&script), "DELETE FROM T0 WHERE (B = 'it''s');\nANALYZE;");
    }
}
