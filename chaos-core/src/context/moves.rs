//! The kinds of mutation for each kind of node, with their starting weights.

pub(super) struct Moves<M: 'static> {
    pub weights: &'static [(M, u32)],
    /// So many at the end apply only to some nodes, and are not drawn for the others.
    pub special: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum NumberMove {
    Boundary,
    Step,
    FlipBit,
    Scale,
    Fresh,
    /// Another number or a length from the same input.
    Copy,
    /// What this number was compared with.
    Compared,
    /// A constant of the target.
    Constant,
}

pub(super) const NUMBERS: Moves<NumberMove> = Moves {
    weights: &[
        (NumberMove::Boundary, 3),
        (NumberMove::Step, 4),
        (NumberMove::FlipBit, 2),
        (NumberMove::Scale, 1),
        (NumberMove::Fresh, 4),
        (NumberMove::Copy, 3),
        (NumberMove::Compared, 2),
        (NumberMove::Constant, 3),
    ],
    special: 0,
};

#[derive(Clone, Copy)]
pub(crate) enum BytesMove {
    Erase,
    Truncate,
    /// Puts in one byte, or one ASCII character.
    Unit,
    MultiByte,
    FlipBit,
    Shuffle,
    /// Puts in one unit many times.
    Run,
    /// Puts in several random units.
    Noise,
    /// Copies a part to another place.
    CopyPart,
    /// Repeats a part where it stands.
    RepeatPart,
    /// Changes a number that is written in digits.
    Decimal,
    /// Puts in a number in digits, often one too long for any integer.
    Digits,
    /// Changes a number that is stored in either byte order.
    Binary,
    Word,
    /// Replaces what was compared with what it was compared with.
    ComparedBytes,
    ComparedNumber,
    /// Takes a part of another string, of this input or of the corpus.
    Borrow,
    /// Puts some tokens or a bracketed span, of this text or of the corpus, in place of others.
    Fragment,
    /// Uses a name that stands earlier in the text.
    ReuseName,
    /// Writes statements of the corpus in a row, each with a name that the one before defines.
    Chain,
    /// Closes the brackets that are open.
    Close,
    /// Wraps a span in itself, or repeats a statement with new names.
    Nest,
    Fresh,
}

pub(super) const BYTES: Moves<BytesMove> = Moves {
    weights: &[
        (BytesMove::Erase, 8),
        (BytesMove::Truncate, 1),
        (BytesMove::Unit, 12),
        (BytesMove::MultiByte, 4),
        (BytesMove::FlipBit, 3),
        (BytesMove::Shuffle, 2),
        (BytesMove::Run, 2),
        (BytesMove::Noise, 2),
        (BytesMove::CopyPart, 6),
        (BytesMove::RepeatPart, 3),
        (BytesMove::Decimal, 2),
        (BytesMove::Digits, 3),
        (BytesMove::Binary, 5),
        (BytesMove::Word, 7),
        (BytesMove::ComparedBytes, 4),
        (BytesMove::ComparedNumber, 5),
        (BytesMove::Borrow, 10),
        (BytesMove::Nest, 2),
        (BytesMove::Fresh, 1),
        (BytesMove::Fragment, 16),
        (BytesMove::ReuseName, 3),
        (BytesMove::Chain, 3),
        (BytesMove::Close, 3),
    ],
    special: 4,
};

#[derive(Clone, Copy)]
pub(crate) enum ListMove {
    Insert,
    InsertSeveral,
    /// Inserts an item that is found elsewhere in the input or the corpus.
    InsertRelative,
    Remove,
    /// Copies a run of items to another place.
    Duplicate,
    /// Repeats a run of items where it stands, as it is or with counting keys.
    Repeat,
    Swap,
    /// Moves a run of items.
    Rotate,
    /// Takes a run of items from another list.
    Splice,
    /// Treats the list as any other subtree.
    Whole,
}

pub(super) const LISTS: Moves<ListMove> = Moves {
    weights: &[
        (ListMove::Insert, 8),
        (ListMove::InsertSeveral, 2),
        (ListMove::InsertRelative, 4),
        (ListMove::Remove, 4),
        (ListMove::Duplicate, 4),
        (ListMove::Repeat, 2),
        (ListMove::Swap, 1),
        (ListMove::Rotate, 2),
        (ListMove::Splice, 3),
        (ListMove::Whole, 2),
    ],
    special: 0,
};

#[derive(Clone, Copy)]
pub(crate) enum TreeMove {
    /// Changes the variant and keeps the fields that fit.
    Switch,
    Regenerate,
    /// Puts a value of the same type from elsewhere in its place.
    Cross,
    /// Makes it part of a new value of its own type.
    Wrap,
    /// Puts a part of it in its place.
    Hoist,
    Swap,
}

pub(super) const TREES: Moves<TreeMove> = Moves {
    weights: &[
        (TreeMove::Switch, 8),
        (TreeMove::Regenerate, 3),
        (TreeMove::Cross, 5),
        (TreeMove::Swap, 1),
        (TreeMove::Wrap, 3),
        (TreeMove::Hoist, 1),
    ],
    special: 2,
};
