//! Names and keywords.

// `T0` and `T1` exist from the start, and a script can create the others.
words!(Table: T0, T1, T2, T3);
words!(NewTable: T2, T3);
words!(Name: N0, N1);
words!(Column: A, B, C, Rowid);
words!(NewColumn: A, B, C, D);
words!(Qualifier: X, Y, T0, T1, New, Old, Excluded);
words!(Type: Integer, Text, Real, Blob, Numeric, Any);
words!(Collation: Nocase, Rtrim, Binary);
words!(Conflict: Replace, Ignore, Fail, Abort, Rollback);
words!(Direction: Asc, Desc, NullsFirst = "DESC NULLS FIRST", NullsLast = "NULLS LAST");

words!(Constant:
    Null, True, False, Now = "CURRENT_TIMESTAMP", Parameter = "?", Largest = "9223372036854775807",
    Infinity = "1e999", Date = "'2024-02-29 12:30:45.5'", Path = "'$.k[0]'", Root = "'$'", Last = "'$[#-1]'",
    Json = r#"'{"k":[1,2.5,"s\n",null,{"k":true}]}'"#, Pattern = "'%o_e%'", Glob = "'*[a-o]?'",
    Format = "'%5d %-8.3f %s %q %x %e'", DateFormat = "'%Y-%j %H:%M:%f %w %W %s %J'", Shift = "'+1 month'",
    Weekday = "'weekday 3'", StartOf = "'start of year'", Epoch = "'unixepoch'", Search = "'one OR tw* NOT \"z z\"'",
    Random = "random()", Changes = "changes()", LastRow = "last_insert_rowid()",
);
words!(Prefix: Minus = "-", Plus = "+", Complement = "~", Not);
words!(Operator:
    Equal = "=", NotEqual = "<>", Less = "<", AtMost = "<=", Greater = ">", AtLeast = ">=", And, Or, Is,
    IsNot = "IS NOT", Add = "+", Subtract = "-", Multiply = "*", Divide = "/", Remainder = "%", Concatenate = "||",
    BitAnd = "&", BitOr = "|", ShiftLeft = "<<", ShiftRight = ">>", Like, NotLike = "NOT LIKE", Glob, Match,
    Extract = "->", ExtractValue = "->>",
);
words!(Function1:
    Abs, Hex, Unhex, Length, OctetLength = "octet_length", Lower, Upper, Quote, Round, Sign, Soundex, Trim, Typeof,
    Unicode, Unistr, Char, Zeroblob, Randomblob, Likely, Date, Time, Datetime, Julianday, Unixepoch, Json, Jsonb,
    JsonValid = "json_valid", JsonQuote = "json_quote", JsonType = "json_type", JsonPretty = "json_pretty",
    JsonLength = "json_array_length", JsonError = "json_error_position",
);
words!(Function2:
    Coalesce, Nullif, Instr, Ltrim, Rtrim, Max, Min, Printf, Round, Substr, Concat, Unhex, Datetime, Strftime, Timediff,
    JsonArray = "json_array", JsonObject = "json_object", JsonExtract = "json_extract", JsonPatch = "json_patch",
    JsonRemove = "json_remove", JsonbExtract = "jsonb_extract",
);
words!(Function3:
    Iif, Like, Printf, Replace, Substr, Strftime, Datetime, ConcatWith = "concat_ws", JsonSet = "json_set",
    JsonInsert = "json_insert", JsonbReplace = "jsonb_replace",
);
words!(Aggregate: Count, Sum, Total, Avg, Min, Max, Concat = "group_concat", Array = "json_group_array");
words!(Ranking:
    RowNumber = "row_number()", Rank = "rank()", DenseRank = "dense_rank()", PercentRank = "percent_rank()",
    Distribution = "cume_dist()", Tile = "ntile(2)", Lag = "lag(a)", Lead = "lead(b, 2, 0)", First = "first_value(b)",
    Last = "last_value(c)", Nth = "nth_value(a, 2)",
);
words!(FrameUnit: Rows, Range, Groups);
words!(FrameStart:
    Unbounded = "UNBOUNDED PRECEDING", Before = "2 PRECEDING", Current = "CURRENT ROW", After = "1 FOLLOWING",
);
words!(FrameEnd:
    Unbounded = "UNBOUNDED FOLLOWING", After = "2 FOLLOWING", Current = "CURRENT ROW", Before = "1 PRECEDING",
);
words!(Exclusion: Current = "CURRENT ROW", Group, Ties);

words!(JoinKind: Inner, Left, Right, Full, Cross, Natural);
words!(Compound: Union, UnionAll = "UNION ALL", Intersect, Except);
words!(Catalogue:
    Schema = "(SELECT name a, sql b, rootpage c FROM sqlite_schema)",
    Pages = "(SELECT name a, path b, ncell c FROM dbstat)",
    Columns = "(SELECT cid a, name b, type c FROM pragma_table_xinfo('t2'))",
);
words!(JsonWalk: Each = "json_each", Tree = "json_tree");

words!(TableOption: WithoutRowid = "WITHOUT ROWID", Strict);
words!(KeyAction: Cascade, SetNull = "SET NULL", SetDefault = "SET DEFAULT", Restrict, NoAction = "NO ACTION");
words!(Module:
    Fts3 = "fts3(a, b, c)", Fts4 = "fts4(a, b, c, tokenize=porter, prefix=2)", Fts5 = "fts5(a, b, c)",
    Fts5Stemmed = "fts5(a, b, c, tokenize=porter, prefix=2, detail=column)",
    Fts5Trigram = "fts5(a, b, c, tokenize=trigram)", Rtree = "rtree(a, b, c)",
);
words!(SearchResult:
    Rank, Highlight = "highlight(t2, 1, '<', '>')", Snippet5 = "snippet(t2, -1, '<', '>', '..', 3)",
    Snippet = "snippet(t2)", Offsets = "offsets(t2)", Statistics = "matchinfo(t2, 'pcxnals')",
);
words!(SearchCommand: Optimize, Rebuild, Check = "integrity-check");
words!(TriggerTime: Before, After, InsteadOf = "INSTEAD OF");
words!(TriggerEvent: Insert, Update, UpdateOf = "UPDATE OF b", Delete);
words!(ObjectKind: Index, Trigger);

words!(Transaction:
    Begin, Commit, Rollback, Savepoint = "SAVEPOINT s", Release = "RELEASE s", RollbackTo = "ROLLBACK TO s",
);
words!(Setting:
    ForeignKeys = "foreign_keys", DeferKeys = "defer_foreign_keys", RecursiveTriggers = "recursive_triggers",
    AutomaticIndex = "automatic_index", Reverse = "reverse_unordered_selects", CaseSensitive = "case_sensitive_like",
    CacheSize = "cache_size", AutoVacuum = "auto_vacuum", SecureDelete = "secure_delete", MaxPages = "max_page_count",
    AnalysisLimit = "analysis_limit", CountChanges = "count_changes", Version = "user_version",
);
words!(Inspection:
    Integrity = "integrity_check", Keys = "foreign_key_check", Optimize, Tables = "table_list",
    Functions = "function_list", Indexes = "index_list(t1)", Index = "index_xinfo(n0)",
    KeyList = "foreign_key_list(t2)", Journal = "journal_mode = off",
);
