//! The C functions that a fuzz binary sees first, through the linker's `--wrap`.

/// Calls the macro `$then` with a row for each function whose operands the runtime records: its name, how it
/// reads its operands, whether it ignores case, its result and its parameters.
#[macro_export]
macro_rules! with_comparison_functions {
    ($then:ident) => {
        $then! {
            "memcmp", MEMORY, false, "int", ["void *", "void *", "__SIZE_TYPE__"];
            "bcmp", MEMORY, false, "int", ["void *", "void *", "__SIZE_TYPE__"];
            "strcmp", STRING, false, "int", ["char *", "char *"];
            "strncmp", BOUNDED_STRING, false, "int", ["char *", "char *", "__SIZE_TYPE__"];
            "strcasecmp", STRING, true, "int", ["char *", "char *"];
            "strncasecmp", BOUNDED_STRING, true, "int", ["char *", "char *", "__SIZE_TYPE__"];
            "strstr", STRING_SEARCH, false, "char *", ["char *", "char *"];
            "strcasestr", STRING_SEARCH, true, "char *", ["char *", "char *"];
            "memmem", MEMORY_SEARCH, false, "void *", ["void *", "__SIZE_TYPE__", "void *", "__SIZE_TYPE__"];
        }
    };
}

/// A C function. Its types need no header.
#[derive(Clone, Copy, Debug)]
pub struct Function {
    /// Its symbol.
    pub name: &'static str,
    result: &'static str,
    parameters: &'static [&'static str],
}

macro_rules! list {
    ($($name:literal, $kind:ident, $ignores_case:literal, $result:literal, $parameters:expr;)*) => {
        &[$(function($name, $result, &$parameters)),*]
    };
}

/// The functions whose operands the runtime records.
pub const COMPARISONS: &[Function] = with_comparison_functions!(list);

/// The functions through which a binary of `cargo chaos` starts, and sees huge allocations, new threads,
/// panics and sudden exits.
pub const PROCESS_CALLS: &[Function] = &[
    function("main", "int", &["int", "char **", "char **"]),
    function("malloc", "void *", &[SIZE]),
    function("calloc", "void *", &[SIZE, SIZE]),
    function("realloc", "void *", &["void *", SIZE]),
    function("posix_memalign", "int", &["void **", SIZE, SIZE]),
    function("mmap", "void *", &["void *", SIZE, "int", "int", "int", "long"]),
    function("mmap64", "void *", &["void *", SIZE, "int", "int", "int", "long"]),
    function("pthread_create", "int", &["void *", "void *", "void *", "void *"]),
    function("_Unwind_RaiseException", "int", &["void *"]),
    function("_exit", "void", &["int"]),
];

const SIZE: &str = "__SIZE_TYPE__";

const fn function(name: &'static str, result: &'static str, parameters: &'static [&'static str]) -> Function {
    Function { name, result, parameters }
}

/// The body of a C macro that calls `X(result, name, (parameters), (arguments))` for each function.
pub fn c_table<'a>(functions: impl IntoIterator<Item = &'a Function>) -> String {
    let row = |&Function { name, result, parameters }: &Function| {
        let arguments: Vec<_> = (0..parameters.len()).map(|index| format!("a{index}")).collect();
        let declared: Vec<_> =
            parameters.iter().zip(&arguments).map(|(kind, name)| format!("{kind} {name}")).collect();
        format!("X({result}, {name}, ({}), ({}))", declared.join(", "), arguments.join(", "))
    };
    functions.into_iter().map(row).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_declares_and_passes_each_parameter() {
        assert_eq!(c_table(&COMPARISONS[2..3]), "X(int, strcmp, (char * a0, char * a1), (a0, a1))");
    }
}
